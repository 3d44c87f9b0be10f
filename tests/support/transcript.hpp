#pragma once

// The `console` blocks of a page of the manual: commands after "$ ", each followed by what it prints.

#include "support/shell.hpp"

namespace paraopt::testing {

class Transcript {
  public:
    explicit Transcript(const std::string& page);

    /// Runs all commands of the page in one shell, so that later ones see the variables and files of earlier ones.
    void run(const Shell& shell);
    /// Checks that each printed what the page shows. Words must be equal, and numbers close.
    void check() const;
    /// The page with what they really printed.
    [[nodiscard]] std::string updated_page() const;

  private:
    struct Entry {
        std::string before;  ///< the page from the end of the last output to the end of this command
        std::string command;
        std::string shown;
        std::string printed = {};
    };

    std::vector<Entry> entries_;
    std::string rest_;
};

}  // namespace paraopt::testing
