// A child process that cannot outlive its host, and inherits nothing from it by accident.
#pragma once

#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <atomic>
#include <csignal>
#include <future>
#include <string>
#include <thread>
#include <vector>

#include "sidestep/descriptor.hpp"
#include "sidestep/watchdog.hpp"

namespace sidestep {

class Child {
 public:
  // The child finds `shared` as its descriptors 3, 4 and so on. Throws if the program cannot be run.
  Child(const std::vector<std::string>& command, const std::vector<int>& shared) {
    std::vector<char*> arguments;
    for (const auto& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
    arguments.push_back(nullptr);
    // Copies with high numbers, so that moving one into its place cannot overwrite another.
    std::vector<Descriptor> copies;
    for (int number : shared) copies.emplace_back(checked(fcntl(number, F_DUPFD_CLOEXEC, 64), "dup"));
    int ends[2];
    checked(pipe2(ends, O_CLOEXEC), "pipe");
    const Descriptor failures(ends[0]);
    Descriptor report(checked(fcntl(Descriptor(ends[1]).get(), F_DUPFD_CLOEXEC, 64), "dup"));

    // The death signal comes when the starting thread ends, so that thread stays until the child has gone.
    std::promise<pid_t> started;
    auto id = started.get_future();
    keeper_ = std::thread([&, started = std::move(started)]() mutable {
      const pid_t child = start(arguments.data(), copies, report.get());
      started.set_value(child);
      siginfo_t end{};
      while (child > 0 && waitid(P_PID, child, &end, WEXITED | WNOWAIT) < 0 && errno == EINTR) continue;
      ending_ = (end.si_code == CLD_EXITED ? "exit status " : "signal ") + std::to_string(end.si_status);
      alive_ = false;
    });
    id_ = id.get();
    report = Descriptor();
    int error = EAGAIN;
    if (id_ < 0 || read(failures.get(), &error, sizeof error) > 0) {
      stop(Seconds(0));
      throw std::system_error(error, std::generic_category(), "cannot run " + command.front());
    }
  }
  ~Child() { stop(Seconds(0)); }

  pid_t id() const { return id_; }
  bool alive() const { return alive_; }  // safe in the real-time loop
  std::string ending() const { return alive_ ? "" : ending_; }

  // Give the child so long to end by itself; then kill it, with whatever it has started.
  void stop(Seconds grace) {
    if (!keeper_.joinable()) return;
    for (const auto end = Clock::now() + grace; alive_ && Clock::now() < end;) usleep(2000);
    if (id_ > 0) kill(-id_, SIGKILL);  // not yet reaped, so the number is still ours
    keeper_.join();
    if (id_ > 0) waitpid(id_, nullptr, 0);
  }

 private:
  // vfork, because after a fork the real-time loop would fault on each page that it writes.
  __attribute__((noinline)) static pid_t start(char** arguments, const std::vector<Descriptor>& shared, int report) {
    sigset_t signals;
    sigfillset(&signals);
    pthread_sigmask(SIG_SETMASK, &signals, nullptr);
    const pid_t host = getpid(), child = vfork();
    if (child == 0) become(arguments, shared, report, host);
    return child;
  }

  [[noreturn]] __attribute__((noinline)) static void become(char** arguments, const std::vector<Descriptor>& shared,
                                                            int report, pid_t host) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != host) _exit(1);
    setsid();  // Ctrl-C is for the host, which stops the arm first
    const sched_param ordinary{};
    sched_setscheduler(0, SCHED_OTHER, &ordinary);
    int next = 3;
    for (const auto& descriptor : shared) dup2(descriptor.get(), next++);
    dup3(report, next, O_CLOEXEC);
    closefrom(next + 1);
    for (int number = 1; number < SIGRTMIN; ++number) signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    execvp(arguments[0], arguments);
    const int error = errno;
    _exit(write(next, &error, sizeof error) > 0 ? 127 : 126);
  }

  std::thread keeper_;
  pid_t id_ = -1;
  std::string ending_;
  std::atomic<bool> alive_{true};
};

}  // namespace sidestep
