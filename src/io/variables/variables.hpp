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
    std::vector<Variable> fields = {};  ///< if it is one struct
};

/// The contents of a .mat, .npy, .npz or Octave file.
class Variables {
  public:
    /// Empty, and the source is left as it was, if it has another format.
    [[nodiscard]] static std::optional<Variables> of(TextSource& source);

    [[nodiscard]] bool has(std::string_view name) const;
    /// With no name, the file's only numeric variable. A struct's field is named as in sys.A.
    [[nodiscard]] StoredMatrix read(std::string_view name) const;
    /// "A, B, C", for a message.
    [[nodiscard]] std::string names() const;
    [[nodiscard]] const std::vector<Variable>& all() const { return all_; }
    /// The fields of a struct. Throws if the variable is none.
    [[nodiscard]] Variables fields_of(std::string_view name) const;
    /// FILE, or FILE:NAME for the fields of a struct.
    [[nodiscard]] std::string place() const { return owner_.empty() ? file_ : file_ + ":" + owner_; }
    /// FILE:NAME, as a user would give this variable.
    [[nodiscard]] std::string place_of(std::string_view name) const;

  private:
    Variables(const TextSource& source, std::vector<Variable> all)
        : file_(source.name()), may_be_infinite_(source.allows_infinities()), all_(std::move(all)) {}
    [[nodiscard]] const Variable& find(std::string_view name) const;

    std::string file_;
    bool may_be_infinite_;
    std::string owner_;  ///< the struct whose fields these are, if any
    std::vector<Variable> all_;
};

}  // namespace paraopt::io
