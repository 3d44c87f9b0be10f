#include "solver/algebra/nested_dissection.hpp"

#ifdef PARAOPT_WITH_METIS

#include <metis.h>

#include <chrono>
#include <csignal>
#include <future>
#include <mutex>
#include <thread>

namespace paraopt {
namespace {

/// Runs a call of METIS, and keeps SIGTERM working meanwhile.
///
/// METIS takes SIGTERM for its own errors: its handler abandons the ordering, and the process lives on. On any other
/// thread that handler would crash. So the call runs on a thread of its own, while this one waits for METIS to set its
/// handler and at once puts back the process's. Both threads hold the signal back until then.
template <class Call>
int with_termination_intact(const Call& call) {
    static std::mutex one_at_a_time;  // the handlers and METIS's random numbers belong to the whole process
    const std::lock_guard lock(one_at_a_time);
    struct sigaction on_termination {};
    struct sigaction on_abort {};
    sigaction(SIGTERM, nullptr, &on_termination);
    sigaction(SIGABRT, nullptr, &on_abort);
    sigset_t termination;
    sigset_t before;
    sigemptyset(&termination);
    sigaddset(&termination, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &termination, &before);

    auto status = std::async(std::launch::async | std::launch::deferred, call);  // deferred if there is no thread
    struct sigaction now = on_termination;
    while (now.sa_handler == on_termination.sa_handler &&
           status.wait_for(std::chrono::seconds(0)) == std::future_status::timeout) {
        std::this_thread::yield();
        sigaction(SIGTERM, nullptr, &now);
    }
    if (status.wait_for(std::chrono::seconds(0)) == std::future_status::deferred) status.wait();
    sigaction(SIGTERM, &on_termination, nullptr);
    pthread_sigmask(SIG_SETMASK, &before, nullptr);

    // METIS puts the handlers back when it returns, but without their flags.
    status.wait();
    sigaction(SIGTERM, &on_termination, nullptr);
    sigaction(SIGABRT, &on_abort, nullptr);
    return status.get();
}

}  // namespace

/// The request has the size, the starts of the columns, and their rows. The answer has the place of each, or nothing.
std::string answer_with_metis(std::string_view request) {
    // METIS may be built with indices of 32 or of 64 bits.
    const auto take = [&](std::size_t count) {
        const std::vector<int> values = take_values<int>(request, count);
        return std::vector<idx_t>(values.begin(), values.end());
    };
    idx_t size = take(1).front();
    std::vector<idx_t> starts = take(size + 1);
    std::vector<idx_t> neighbours = take(starts.back());
    std::vector<idx_t> order(size);
    std::vector<idx_t> places(size);
    const int status = with_termination_intact([&] {
        return METIS_NodeND(&size, starts.data(), neighbours.data(), nullptr, nullptr, order.data(), places.data());
    });
    if (status == METIS_ERROR_MEMORY) throw std::bad_alloc();
    std::string answer;
    if (status == METIS_OK) append_bytes(answer, std::vector<int>(places.begin(), places.end()).data(), places.size());
    return answer;
}

std::optional<Permutation> nested_dissection(const SparseMatrix& matrix) {
    SparseMatrix graph = matrix + SparseMatrix(matrix.transpose());
    graph.prune([](Eigen::Index row, Eigen::Index column, double) { return row != column; });
    if (graph.nonZeros() == 0) return std::nullopt;
    const auto size = static_cast<int>(graph.rows());
    std::string request;
    append_bytes(request, &size, 1);
    append_bytes(request, graph.outerIndexPtr(), size + 1);
    append_bytes(request, graph.innerIndexPtr(), graph.nonZeros());

    const auto answer = has_helper_program() ? ask_child(metis_task, request) : answer_with_metis(request);
    if (!answer) throw Error("the process that orders the matrix was ended, perhaps for lack of memory");
    std::string_view places = *answer;
    if (places.empty()) return std::nullopt;
    Permutation result(size);
    std::ranges::copy(take_values<int>(places, size), result.indices().data());
    return result;
}

}  // namespace paraopt

#else

std::string paraopt::answer_with_metis(std::string_view /*request*/) { return {}; }

std::optional<paraopt::Permutation> paraopt::nested_dissection(const SparseMatrix& /*matrix*/) { return std::nullopt; }

#endif
