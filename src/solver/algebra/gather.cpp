#include "solver/algebra/gather.hpp"

#include <algorithm>
#include <numeric>

namespace paraopt {

std::vector<double> joined(std::span<const double> own, Communicator& ranks) {
    const std::vector<double> counts = ranks.gather(static_cast<double>(own.size()));
    const auto count_before = [&](int rank) {
        return static_cast<std::ptrdiff_t>(std::accumulate(counts.begin(), counts.begin() + rank, 0.0));
    };
    std::vector<double> all(count_before(ranks.size()));
    std::ranges::copy(own, all.begin() + count_before(ranks.rank()));
    ranks.sum(all);
    return all;
}

std::string joined_text(const std::string& own, Communicator& ranks) {
    const std::vector<double> characters = joined(std::vector<double>(own.begin(), own.end()), ranks);
    return {characters.begin(), characters.end()};
}

std::string first_text(const std::string& own, Communicator& ranks) {
    const std::vector<double> lengths = ranks.gather(static_cast<double>(own.size()));
    const auto first = std::ranges::find_if(lengths, [](double length) { return length > 0; });
    return first == lengths.end() ? "" : joined_text(first - lengths.begin() == ranks.rank() ? own : "", ranks);
}

void in_turn(Communicator& ranks, int direction, std::span<double> carried, const std::function<void()>& work) {
    const int own = ranks.rank();
    for (int turn = 0; turn < ranks.size(); ++turn) {
        const int rank = direction > 0 ? turn : ranks.size() - 1 - turn;
        if (own == rank) work();
        if (turn + 1 == ranks.size()) return;
        const bool receives = own == rank + direction;
        ranks.exchange(own == rank ? carried : std::span<double>(), own == rank ? rank + direction : -1,
                       receives ? carried : std::span<double>(), receives ? rank : -1);
    }
}

}  // namespace paraopt
