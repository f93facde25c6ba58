#include "lagweave/core/workers.hpp"

#include <algorithm>
#include <future>
#include <mutex>

namespace lagweave {
namespace {

constexpr auto kPollInterval = std::chrono::milliseconds(50);
constexpr double kFlopsPerThread = 1e6;  // about twice the cost of starting a thread

struct Stopped {};  // unwinds a task after another has failed

}  // namespace

Workers::Workers(int n_threads, Poll poll) : n_threads_(n_threads), poll_(std::move(poll)) {
  require(n_threads >= 1, "n_threads must be at least 1");
}

void Workers::report() {
  last_poll_ = Clock::now();
  if (poll_) poll_(unreported_.exchange(0));
}

void Workers::checkpoint() {
  if (stopping_.load(std::memory_order_relaxed)) throw Stopped{};
  if (std::this_thread::get_id() == owner_ && Clock::now() - last_poll_ > kPollInterval) report();
}

void Workers::for_each(Index count, double flops, const Task& task) {
  const int useful = static_cast<int>(
      std::min({static_cast<double>(n_threads_), double(count), flops / kFlopsPerThread}));
  if (useful > 1 && !threads_running_) return run_on_threads(count, useful, task);
  for (Index item = 0; item < count; ++item) {
    if (flops > kFlopsPerThread) checkpoint();
    task(item, 0);
  }
}

void Workers::run_on_threads(Index count, int n_threads, const Task& task) {
  std::exception_ptr failure;
  std::mutex failure_lock;
  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard<std::mutex> lock(failure_lock);
      if (!failure) failure = std::current_exception();
      stopping_ = true;
    }
  };

  std::atomic<Index> next{0};
  const Index batch = std::max<Index>(1, count / (64 * n_threads));
  const auto drain = [&](int worker) {
    guarded([&] {
      for (Index first; (first = next.fetch_add(batch)) < count;) {
        checkpoint();
        for (Index item = first; item < std::min(count, first + batch); ++item) task(item, worker);
      }
    });
  };

  threads_running_ = true;
  std::vector<std::future<void>> helpers;
  guarded([&] {
    for (int worker = 1; worker < n_threads; ++worker) {
      helpers.push_back(std::async(std::launch::async, drain, worker));
    }
  });
  drain(0);
  for (auto& helper : helpers) {
    while (helper.wait_for(kPollInterval) == std::future_status::timeout) {
      guarded([&] { checkpoint(); });
    }
  }
  threads_running_ = false;
  stopping_ = false;
  if (failure) std::rethrow_exception(failure);
}

}  // namespace lagweave
