// The one place where threads start, progress is reported and an interrupt is noticed.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "lagweave/core/types.hpp"

namespace lagweave {

class Workers {
 public:
  // Called now and then, on the thread that built this object, with the units of work done since
  // the last call. It stops the kernel by throwing.
  using Poll = std::function<void(Index)>;
  using Task = std::function<void(Index item, int worker)>;

  explicit Workers(int n_threads, Poll poll = {});

  int size() const { return n_threads_; }

  // Runs task(item, worker) for each item in [0, count), with worker in [0, size()). `flops` is a
  // rough cost of the whole loop. The loop runs serially, as worker 0, if that cost is too small
  // for threads or if the loop is nested in a parallel one. The first exception cancels the
  // remaining items and is rethrown here.
  void for_each(Index count, double flops, const Task& task);

  // Long loops call this, from any thread. Throws after an interrupt or another task's failure.
  void checkpoint();

  // Counts units of finished work, for the progress bar.
  void advance(Index units = 1) { unreported_.fetch_add(units, std::memory_order_relaxed); }

  // Calls the Poll function now, without waiting for the next interval.
  void report();

 private:
  using Clock = std::chrono::steady_clock;

  void run_on_threads(Index count, int n_threads, const Task& task);

  int n_threads_;
  Poll poll_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point last_poll_ = Clock::now();
  std::atomic<Index> unreported_{0};
  std::atomic<bool> stopping_{false};
  bool threads_running_ = false;
};

}  // namespace lagweave
