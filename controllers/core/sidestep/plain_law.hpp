// Asking a law that runs as Python in a process of its own.
#pragma once

#include "sidestep/lock_free.hpp"
#include "sidestep/spans.hpp"

namespace sidestep {

// The law works on a copy of the cycle, so one that is late cannot write into a cycle that has moved on.
class PlainLaw {
 public:
  explicit PlainLaw(const SharedMemory& memory)
      : asked_(memory, "plain.asked"),
        answered_(memory, "plain.answered"),
        question_(memory, "plain.question"),
        answer_(memory, "plain.answer"),
        late_answer_(memory, "plain.late_answer"),
        parameters_(memory.find("plain.parameters")),
        parameters_size_(memory.number("plain.parameters", 1)),
        patience_(memory.number("plain.patience_ns")) {}

  // Whether the answer came in time, and is in the cycle.
  bool ask(const char* parameters) {
    if (busy_) {
      if (!answered_.rang()) return false;
      if (!forgotten_) late_answer_.run();
    }
    question_.run();
    std::memcpy(parameters_, parameters, parameters_size_);
    forgotten_ = false;
    asked_.ring();
    busy_ = !answered_.wait(patience_);
    if (!busy_) answer_.run();
    return !busy_;
  }

  // An answer that is still to come belongs to an earlier activation.
  void forget() { forgotten_ = true; }

 private:
  Bell asked_, answered_;
  Copies question_, answer_, late_answer_;
  char* parameters_;
  size_t parameters_size_;
  std::chrono::nanoseconds patience_;
  bool busy_ = false, forgotten_ = false;
};

}  // namespace sidestep
