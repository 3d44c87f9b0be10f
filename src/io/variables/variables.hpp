#pragma once

#include <functional>
#include <optional>

#include "io/stored_matrix.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// One variable of a file. It is read only on request, so an extra that cannot be read does no harm.
struct Variable {
    std::string name;  ///< empty where the file is one matrix
    bool is_numeric = true;
    /// Fills in a matrix that has only its name.
    std::function<void(StoredMatrix&)> read;
};

/// The contents of a .mat, .npy, .npz or Octave file.
class Variables {
  public:
    /// Empty, and the source is left as it was, if it has another format.
    [[nodiscard]] static std::optional<Variables> of(TextSource& source);

    [[nodiscard]] bool has(std::string_view name) const;
    /// With no name, the file's only numeric variable.
    [[nodiscard]] StoredMatrix read(std::string_view name) const;
    /// "A, B, C", for a message.
    [[nodiscard]] std::string names() const;

  private:
    Variables(std::string file, std::vector<Variable> all) : file_(std::move(file)), all_(std::move(all)) {}
    [[nodiscard]] const Variable& find(std::string_view name) const;

    std::string file_;
    std::vector<Variable> all_;
};

}  // namespace paraopt::io
