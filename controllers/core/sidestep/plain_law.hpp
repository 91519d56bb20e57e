// Asking a law that runs as Python in a process of its own.
#pragma once

#include "sidestep/lock_free.hpp"
#include "sidestep/spans.hpp"

namespace sidestep {

// The law works on a copy of the cycle, and writes only its own record, which the step reads once it has answered.
class PlainLaw {
 public:
  explicit PlainLaw(const SharedMemory& memory)
      : asked_(memory, "plain.asked"),
        answered_(memory, "plain.answered"),
        question_(memory, "plain.question"),
        parameters_(memory.find("plain.parameters")),
        parameters_size_(memory.number("plain.parameters", 1)),
        patience_(memory.number("plain.patience_ns")) {}

  // Whether the answer came in time.
  bool ask(const char* parameters) {
    if (busy_ && !answered_.rang()) return false;
    question_.run();
    std::memcpy(parameters_, parameters, parameters_size_);
    asked_.ring();
    busy_ = !answered_.wait(patience_);
    return !busy_;
  }

 private:
  Bell asked_, answered_;
  Copies question_;
  char* parameters_;
  size_t parameters_size_;
  std::chrono::nanoseconds patience_;
  bool busy_ = false;
};

}  // namespace sidestep
