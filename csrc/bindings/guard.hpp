// The lock on a book that Python threads and native ones share.
#pragma once

#include <Python.h>
#include <pthread.h>

#include <atomic>
#include <exception>
#include <functional>
#include <mutex>
#include <stdexcept>
#include <thread>

#include "support.hpp"

namespace pyocp::bindings {

inline unsigned forks = 0;  // between the first process and this one
inline const int counting_forks = pthread_atfork(nullptr, nullptr, [] { ++forks; });

// No thread ever waits for the GIL while it holds the mutex, so a native caller may take that with or without the GIL.
// On a free-threaded Python, read "holds the GIL" as "is attached to the interpreter", which excludes no other thread.
class Guard {
 public:
  // While every user holds the GIL, that is lock enough, and a tick is spared an atomic instruction. A free-threaded
  // build always takes the mutex.
  template <class Step>
  void briefly(Step step) {
    if (kFreeThreaded || without_gil_ != 0) [[unlikely]] {
      if (forks_.load(std::memory_order_relaxed) != forks) return at_length(step);
      std::unique_lock lock(mutex_, std::try_to_lock);
      if (lock && !owed_) return take_step(step);
      if (lock) lock.unlock();
      return at_length(step);
    }
    step();
  }

  template <class Step>
  [[gnu::noinline]] void at_length(Step step) {
    without_gil([&] { natively(step); });
  }

  // Other threads take the mutex for as long as this one runs without the GIL.
  template <class Work>
  void without_gil(Work work) {
    add_native();
    try {
      bindings::without_gil(work);
    } catch (const std::exception&) {
      remove_native();
      throw;
    }
    remove_native();
  }

  // Between these two, natively() may be called from any thread.
  void add_native() noexcept {
    if constexpr (!kFreeThreaded) ++without_gil_;
  }
  void remove_native() noexcept {
    if constexpr (!kFreeThreaded) --without_gil_;
  }

  // Call it within a step, to leave work for the start of the next step. The caller must keep a native user added from
  // then on, because briefly() looks for such work only while there is one.
  void owe(std::function<void()>&& work) noexcept { owed_ = std::move(work); }

  template <class Step>
  void natively(Step step) {
    std::unique_lock lock(mutex_, std::defer_lock);
    if (forks_.load(std::memory_order_relaxed) != forks) [[unlikely]] {
      after_fork();
    }
    // A thread that steps in a loop would win the mutex again before a sleeper had woken, so it gives way a little.
    for (int turn = 0; turn < 1000 && waiting_.load(std::memory_order_relaxed) != 0; ++turn) std::this_thread::yield();
    if (!lock.try_lock()) {
      ++waiting_;
      // Most steps end long before a sleeping thread could be woken, so this one tries for a while before it sleeps.
      for (int turn = 0; turn < 100 && !lock.try_lock(); ++turn) std::this_thread::yield();
      if (!lock) lock.lock();
      --waiting_;
    }
    if (owed_) [[unlikely]] {
      owed_();
      owed_ = nullptr;
    }
    take_step(step);
  }

  // Call it within a step. From then on `listener(context)` ends each step, even one that throws, until it is replaced
  // by null. The caller must keep a native user added meanwhile, as for owe().
  void after_each_step(void (*listener)(void*) noexcept, void* context) noexcept {
    listener_ = listener;
    context_ = context;
  }

 private:
  template <class Step>
  void take_step(Step& step) {
    struct Ending {
      Guard& guard;
      ~Ending() {
        if (guard.listener_ != nullptr) guard.listener_(guard.context_);
      }
    } ending{*this};
    step();
  }

  // A fork leaves the other threads behind, so one that held the mutex will never finish its step.
  [[gnu::noinline]] void after_fork() {
    static std::mutex one_at_a_time;
    const std::lock_guard alone(one_at_a_time);
    if (forks_ == forks) return;
    if (!std::unique_lock(mutex_, std::try_to_lock)) {
      throw std::runtime_error(
          "this process was forked while another thread was using the engine, which is lost to it");
    }
    waiting_ = 0;
    forks_ = forks;
  }

  std::mutex mutex_;
  std::function<void()> owed_;
  void (*listener_)(void*) noexcept = nullptr;
  void* context_ = nullptr;
  std::atomic<int> waiting_ = 0;
  std::atomic<unsigned> forks_ = forks;
  long without_gil_ = 0;  // The GIL guards this count of users, so a free-threaded build does not keep it.
};

}  // namespace pyocp::bindings
