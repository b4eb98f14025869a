#include "engine/base/signal_watch.h"

#include <semaphore.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cassert>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <ctime>
#include <utility>

namespace shieldsmith {
namespace {

using SignalAction = struct sigaction;

// The state of the watch. It is global and atomic, as a signal handler has no context or locks.
struct WatchedSignals {
  std::atomic<pid_t> process;
  std::atomic<bool> has_watch;
  std::array<SignalAction, NSIG> before;
  std::array<std::atomic<bool>, NSIG> is_passed_on;
  std::atomic<int> first_taken;
  std::atomic<int64_t> first_millisecond;  // 0 until a signal comes
  sem_t wakes_thread;
} watched_signals;

SignalAction ActionOfSignal(int signal) {
  SignalAction action{};
  sigaction(signal, nullptr, &action);
  return action;
}

// Two signals in quick succession count as one, as `timeout` signals its child and then the group.
bool IsSecondRequest(int signal) {
  constexpr int64_t kMillisecondsOfOneRequest = 100;
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  const int64_t now = time.tv_sec * 1000 + time.tv_nsec / 1'000'000;
  int64_t first = 0;
  return !watched_signals.first_millisecond.compare_exchange_strong(first, now) &&
         now - first >= kMillisecondsOfOneRequest && (signal == SIGINT || signal == SIGTERM);
}

void HandleWatchedSignal(int signal) {
  const int interrupted_errno = errno;
  if (getpid() != watched_signals.process) {
    sigaction(signal, &watched_signals.before[signal], nullptr);
    raise(signal);
  } else if (IsSecondRequest(signal)) {
    DieOfSignal(signal);
  } else if (watched_signals.is_passed_on[signal]) {
    watched_signals.before[signal].sa_handler(signal);
  } else {
    int none = 0;
    watched_signals.first_taken.compare_exchange_strong(none, signal);
    sem_post(&watched_signals.wakes_thread);
  }
  errno = interrupted_errno;
}

void WatchSignal(int signal, bool is_passed_on) {
  watched_signals.before[signal] = ActionOfSignal(signal);
  watched_signals.is_passed_on[signal] = is_passed_on;
  SignalAction action{};
  action.sa_handler = HandleWatchedSignal;
  action.sa_flags = is_passed_on ? watched_signals.before[signal].sa_flags : SA_RESTART;
  sigaction(signal, &action, nullptr);
}

void RestoreWatchedSignals() {
  for (const int signal : EndingSignals()) {
    if (ActionOfSignal(signal).sa_handler != HandleWatchedSignal) continue;
    sigaction(signal, &watched_signals.before[signal], nullptr);
  }
}

}  // namespace

std::vector<int> EndingSignals() {
  return {SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU, SIGHUP, SIGPIPE};
}

bool HasDefaultAction(int signal) { return ActionOfSignal(signal).sa_handler == SIG_DFL; }

bool IsIgnored(int signal) { return ActionOfSignal(signal).sa_handler == SIG_IGN; }

void DieOfSignal(int signal) {
  std::signal(signal, SIG_DFL);
  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, signal);
  pthread_sigmask(SIG_UNBLOCK, &blocked, nullptr);
  raise(signal);
  _exit(128 + signal);  // reached by a container's first process, which survives the signal
}

SignalWatch::SignalWatch(const std::vector<int>& taken, std::function<void(int)> on_signal,
                         const std::vector<int>& passed_on) {
  assert(!Exists());
  // A forked child restores the old handlers. Until then, the handler checks the process id.
  [[maybe_unused]] static const int kHook = pthread_atfork(nullptr, nullptr, RestoreWatchedSignals);
  watched_signals.process = getpid();
  watched_signals.first_taken = 0;
  Acknowledge();
  sem_init(&watched_signals.wakes_thread, 0, 0);
  thread_ = std::thread([on_signal = std::move(on_signal)] {
    while (sem_wait(&watched_signals.wakes_thread) != 0) continue;
    if (const int signal = watched_signals.first_taken) on_signal(signal);
  });
  watched_signals.has_watch = true;
  for (const int signal : taken) WatchSignal(signal, false);
  for (const int signal : passed_on) WatchSignal(signal, true);
}

SignalWatch::~SignalWatch() {
  RestoreWatchedSignals();
  sem_post(&watched_signals.wakes_thread);
  thread_.join();
  watched_signals.has_watch = false;
}

bool SignalWatch::Exists() {
  return watched_signals.has_watch && watched_signals.process == getpid();
}

void SignalWatch::Acknowledge() {
  if (watched_signals.first_taken == 0) watched_signals.first_millisecond = 0;
}

}  // namespace shieldsmith
