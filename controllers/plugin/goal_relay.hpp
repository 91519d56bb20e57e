// The open goals of one action. The sidecar decides all about them; they are held here so that a client
// still gets its result when the sidecar dies.
#pragma once

#include <map>
#include <memory>
#include <stdexcept>
#include <thread>

#include "rclcpp/utilities.hpp"
#include "rclcpp_action/server.hpp"
#include "serialized.hpp"
#include "sidestep/channel.hpp"
#include "sidestep/watchdog.hpp"

namespace sidestep {

template <typename Action>
class GoalRelay {
 public:
  using Handle = std::shared_ptr<rclcpp_action::ServerGoalHandle<Action>>;
  using Result = typename Action::Result;

  static std::string name(const rclcpp_action::GoalUUID& id) { return rclcpp_action::to_string(id); }

  typename rclcpp_action::Server<Action>::SharedPtr server;

  // An open handle ends its goal in its destructor, where a throw would abort the process. With no server it cannot.
  ~GoalRelay() { server.reset(); }

  bool any_open() const { return !open_.empty(); }
  void add(const Handle& goal) { open_[name(goal->get_goal_id())] = goal; }

  // {"feedback", goal, message}, or {"succeeded" | "aborted" | "canceled", goal, code, text}.
  void hear(const Message& news) {
    const auto goal = open_.find(news.at(1));
    if (goal == open_.end()) return;
    if (news[0] == "feedback") {
      using Feedback = typename Action::Feedback;
      const auto feedback = std::make_shared<Feedback>(deserialize<Feedback>(news.at(2)));
      tell_client([&] { goal->second->publish_feedback(feedback); });
      return;
    }
    const Handle handle = open_.extract(goal).mapped();
    const auto result = result_of(std::stoi(news.at(2)), news.at(3));
    tell_client([&] {
      if (news[0] == "succeeded") {
        handle->succeed(result);
      } else if (news[0] == "canceled" && becomes_canceling(*handle)) {
        handle->canceled(result);
      } else {
        handle->abort(result);
      }
    });
  }

  void abort_all(int code, const std::string& why) {
    for (const auto& goal : std::exchange(open_, {})) tell_client([&] { goal.second->abort(result_of(code, why)); });
  }

 private:
  // The executor marks a goal so just after it has passed the cancel on, and the sidecar's answer may be quicker.
  static bool becomes_canceling(const rclcpp_action::ServerGoalHandle<Action>& goal) {
    const auto end = Clock::now() + Seconds(1);
    while (!goal.is_canceling() && Clock::now() < end) std::this_thread::sleep_for(Seconds(0.001));
    return goal.is_canceling();
  }

  // After Ctrl-C, ROS has shut down before the controller does, and any word to a client throws.
  template <typename Telling>
  static void tell_client(const Telling& telling) {
    try {
      telling();
    } catch (const std::runtime_error&) {
      if (rclcpp::ok()) throw;
    }
  }

  static std::shared_ptr<Result> result_of(int code, const std::string& text) {
    const auto result = std::make_shared<Result>();
    result->error_code = code;
    result->error_string = text;
    return result;
  }

  std::map<std::string, Handle> open_;
};

}  // namespace sidestep
