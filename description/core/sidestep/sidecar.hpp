// A Python process beside a plugin, with a channel as its descriptor 3 and shared memory as its descriptor 4.
// sidestep_description/common/plugin_link.py is the other side.
#pragma once

#include <deque>
#include <functional>
#include <stdexcept>

#include "sidestep/channel.hpp"
#include "sidestep/child.hpp"
#include "sidestep/shared_memory.hpp"

namespace sidestep {

struct Unanswered : std::runtime_error {
  Unanswered() : std::runtime_error("the sidecar process does not answer") {}
};

// For one thread at a time, which is not the real-time one; only `alive` is for any.
class Sidecar {
 public:
  explicit Sidecar(const std::vector<std::string>& command)
      : child_(command, {channel_.far_end(), memory_.descriptor()}) {}
  ~Sidecar() { end(); }

  // Hang up, which asks the sidecar to end, and see that it does. The memory stays mapped.
  void end() {
    channel_.hang_up();
    child_.stop(Seconds(3));
  }

  SharedMemory& memory() { return memory_; }
  const Child& process() const { return child_; }
  bool alive() const { return child_.alive(); }

  bool all_sent() const { return channel_.all_sent(); }
  void tell(const Message& message) { channel_.send(message); }

  // Send {verb, number, arguments...} and return the rest of {"answer", number, ...}. Throws the sidecar's
  // {"refusal", number, why}; throws too if it ends, and Unanswered once `patient` returns false.
  Message ask(Message question, const std::function<bool()>& patient) {
    pose(std::move(question));
    return answer(patient);
  }

  // The two halves of `ask`. After Unanswered, `answer` may be called again.
  void pose(Message question) {
    question.insert(question.begin() + 1, std::to_string(++asked_));
    channel_.send(question);
  }
  Message answer(const std::function<bool()>& patient) {
    const std::string number = std::to_string(asked_);
    while (true) {
      const bool was_alive = alive();
      auto message = channel_.receive(10);
      if (!message) {
        if (!was_alive) throw std::runtime_error("the sidecar process ended with " + child_.ending());
        if (!patient()) throw Unanswered();
      } else if (!is_reply(*message)) {
        news_.push_back(std::move(*message));
      } else if (message->at(1) == number) {
        if (message->front() == "refusal") throw std::runtime_error(message->at(2));
        return Message(message->begin() + 2, message->end());
      }
    }
  }

  // The next message that the sidecar sent unasked.
  std::optional<Message> news(int milliseconds = 0) {
    while (news_.empty()) {
      auto message = channel_.receive(milliseconds);
      if (!message || !is_reply(*message)) return message;
    }
    Message oldest = std::move(news_.front());
    news_.pop_front();
    return oldest;
  }

 private:
  static bool is_reply(const Message& message) { return message.at(0) == "answer" || message[0] == "refusal"; }

  SharedMemory memory_;
  Channel channel_;
  Child child_;
  std::deque<Message> news_;
  uint64_t asked_ = 0;
};

}  // namespace sidestep
