#pragma once

#include <mpi.h>

#include <climits>
#include <cstdio>

#include "cli/console.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/io/output_file.hpp"
#include "solve/world.hpp"

namespace paraopt::cli {

/// Every operation opens with a vote on whether any rank has failed. A rank that fails goes straight to the next vote,
/// so the others learn of it there, instead of waiting for data that will never come.
class MpiWorld final : public World {
  public:
    MpiWorld() {
        int provided = 0;
        MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
        MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
        MPI_Comm_size(MPI_COMM_WORLD, &size_);
        MPI_Comm machine = MPI_COMM_NULL;
        MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
        MPI_Comm_size(machine, &ranks_on_machine_);
        MPI_Comm_free(&machine);
        if (rank_ != 0 && std::freopen("/dev/null", "w", stdout) != nullptr) mute_console();
    }
    ~MpiWorld() override { MPI_Finalize(); }
    MpiWorld(const MpiWorld&) = delete;
    MpiWorld& operator=(const MpiWorld&) = delete;

    [[nodiscard]] int rank() const override { return rank_; }
    [[nodiscard]] int size() const override { return size_; }
    [[nodiscard]] int ranks_on_machine() const override { return ranks_on_machine_; }

    void sum(std::span<double> values) override {
        const int count = checked(values.size());
        vote();
        MPI_Allreduce(MPI_IN_PLACE, values.data(), count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    }

    void exchange(std::span<const double> out, int to, std::span<double> in, int from) override {
        const int out_count = checked(out.size());
        const int in_count = checked(in.size());
        vote();
        MPI_Sendrecv(out.data(), out_count, MPI_DOUBLE, to < 0 ? MPI_PROC_NULL : to, 0, in.data(), in_count, MPI_DOUBLE,
                     from < 0 ? MPI_PROC_NULL : from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }

    void transpose(const double* out, const std::vector<std::size_t>& out_counts, double* in,
                   const std::vector<std::size_t>& in_counts) override {
        const Layout sent(out_counts);
        const Layout received(in_counts);
        vote();
        MPI_Alltoallv(out, sent.counts.data(), sent.starts.data(), MPI_DOUBLE, in, received.counts.data(),
                      received.starts.data(), MPI_DOUBLE, MPI_COMM_WORLD);
    }

    void broadcast(std::string& text, int from) override {
        checked(text.size());
        vote();
        share(text, from);
    }

    ExitStatus together(const std::function<ExitStatus()>& body) override {
        ExitStatus status = success;
        std::optional<std::string> failure;
        try {
            status = body();
        } catch (const std::exception& error) {
            if (failure_is_shared_) throw;
            const bool is_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
            failure = is_memory ? formatted("out of memory on rank {}", rank_) : error.what();
        }
        vote(failure);
        return status;
    }

  private:
    struct Layout {
        std::vector<int> counts;
        std::vector<int> starts;

        explicit Layout(const std::vector<std::size_t>& sizes) {
            std::size_t start = 0;
            for (const std::size_t size : sizes) {
                counts.push_back(checked(size));
                starts.push_back(checked(start));
                start += size;
            }
        }
    };

    static int checked(std::size_t count) {
        if (count > INT_MAX) fail("a message passes MPI's limit of {} values; use more ranks", INT_MAX);
        return static_cast<int>(count);
    }

    static void share(std::string& text, int from) {
        auto length = static_cast<int>(text.size());
        MPI_Bcast(&length, 1, MPI_INT, from, MPI_COMM_WORLD);
        text.resize(length);
        MPI_Bcast(text.data(), length, MPI_CHAR, from, MPI_COMM_WORLD);
    }

    /// Throws, on every rank, the error of the first rank that has one.
    void vote(const std::optional<std::string>& failure = std::nullopt) {
        int failed = failure ? rank_ : size_;
        MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
        if (failed == size_) return;
        std::string message = failure.value_or("");
        share(message, failed);
        failure_is_shared_ = true;
        if (message == io::ClosedPipe().what()) throw io::ClosedPipe();
        throw Error(message);
    }

    int rank_ = 0;
    int size_ = 1;
    int ranks_on_machine_ = 1;
    bool failure_is_shared_ = false;
};

}  // namespace paraopt::cli
