// All that lives from configuring to cleaning up: the sidecar, the step, and the actions that join them to ROS.
#pragma once

#include <mutex>

#include "control_msgs/action/follow_joint_trajectory.hpp"
#include "diagnostic_msgs/msg/diagnostic_array.hpp"
#include "goal_relay.hpp"
#include "rclcpp_action/create_server.hpp"
#include "rclcpp_lifecycle/lifecycle_node.hpp"
#include "readiness.hpp"
#include "sidestep/action/move_tool.hpp"
#include "sidestep/sidecar.hpp"
#include "sidestep/step_host.hpp"
#include "stream_topics.hpp"
#include "ticker.hpp"

namespace sidestep {

// The real-time loop uses only `host` and `lost`. All else takes the mutex.
class Session : public std::enable_shared_from_this<Session> {
 public:
  using Node = rclcpp_lifecycle::LifecycleNode;

  Session(Node& node, const std::vector<std::string>& command, const Message& question)
      : node_(node), sidecar_(command) {
    sidecar_.pose(question);
  }

  // Returns the sidecar's answer, after the layout. Throws what it refuses; or, at `end`, Unanswered, and may
  // then be called again.
  Message configure(Clock::time_point end) {
    const Message answer = sidecar_.answer([&] { return rclcpp::ok() && Clock::now() < end; });
    sidecar_.memory().map(answer.at(0));
    host_.emplace(sidecar_.memory());
    joints_ = lines(answer.at(3));
    more_topics_ = StreamTopics::more_topics(node_);
    watchdog_ = host_->new_watchdog();
    return Message(answer.begin() + 1, answer.end());
  }

  // Wait for the compiled law, but no later than `end`: it may also come once the controller is active.
  void start(Clock::time_point end) {
    const std::lock_guard lock(mutex_);
    while (!host_->loaded() && !lost_ && rclcpp::ok() && Clock::now() < end) listen(20);
    if (lost_) throw std::runtime_error(failure_);
    if (!host_->loaded()) {
      RCLCPP_INFO(logger_, "The law is still compiling or loading. Until ~/ready says so, the arm holds.");
    }
    status_ = rclcpp::create_publisher<Status>(node_, "~/status", 10);
    diagnostics_ = rclcpp::create_publisher<Diagnostics>(node_, "/diagnostics", 10);
    readiness_.emplace(node_, sidecar_.memory());
    ticker_.emplace([this] { return tick(); });
  }

  // No callback touches the node after this.
  void close() {
    ticker_.reset();
    const std::lock_guard lock(mutex_);
    closed_ = true;
    if (rclcpp::ok() && readiness_) readiness_->update(false, 0);
    if (rclcpp::ok()) abort_goals(Action::Result::INVALID_GOAL, "aborted: the controller was cleaned up");
    sidecar_.end();
  }

  StepHost& host() { return *host_; }
  bool lost() const { return lost_ || !sidecar_.alive(); }

  // Throws what the sidecar refuses. Only a "commit" applies the change, so one that timed out never is.
  void change_parameters(const std::string& parameters) {
    const std::lock_guard lock(mutex_);
    check({"parameters", parameters}, kPatience);
    sidecar_.tell({"commit"});
  }

 private:
  using Action = control_msgs::action::FollowJointTrajectory;
  using Status = diagnostic_msgs::msg::DiagnosticStatus;
  using Diagnostics = diagnostic_msgs::msg::DiagnosticArray;

  static constexpr double kPatience = 60, kPatienceInMotion = 0.25;  // s, for the check of a goal
  static constexpr Seconds kTick{0.02}, kIdleTick{0.1};

  // A callback that does nothing once the session has closed.
  template <typename Function>
  std::function<void()> guarded(Function function) {
    return [weak = weak_from_this(), function] {
      if (const auto self = weak.lock()) {
        const std::lock_guard lock(self->mutex_);
        if (!self->closed_ && rclcpp::ok()) function(*self);
      }
    };
  }

  void check(const Message& question, double patience) {
    if (lost()) throw std::runtime_error("the sidecar process died or froze");
    if (!host_->loaded()) throw std::runtime_error("the law is still compiling or loading");
    const auto end = Clock::now() + Seconds(patience);
    sidecar_.ask(question, [&] { return !watchdog_->expired() && (Clock::now() < end || !sidecar_.all_sent()); });
  }

  // Returns the wait until the next.
  Seconds tick() {
    const std::lock_guard lock(mutex_);
    if (!rclcpp::ok()) return kIdleTick;
    listen(0);
    readiness_->update(host_->loaded() && !lost(), host_->epoch());
    return host_->epoch() % 2 || any_open() ? kTick : kIdleTick;
  }

  void listen(int milliseconds) {
    const bool alive = sidecar_.alive();
    try {
      while (const auto news = sidecar_.news(milliseconds)) {
        if (news->front() == "failed") throw std::runtime_error(news->at(1));
        if (news->front() == "ready") serve(*news);
        goals_.hear(*news);
        tool_goals_.hear(*news);
      }
    } catch (const std::exception& error) {
      if (failure_.empty()) failure_ = error.what();
    }
    if (!alive && failure_.empty()) failure_ = "the sidecar process died with " + sidecar_.process().ending();
    if (!failure_.empty()) {
      give_up(failure_ + "; configure the controller again");
    } else if (host_->loaded() && watchdog_->expired()) {
      give_up("the sidecar process froze for 2 s longer than sidecar_timeout");
    } else {
      lost_ = false;
    }
  }

  // The sidecar cannot say this itself.
  void give_up(const std::string& why) {
    host_->abandon();
    abort_goals(Action::Result::PATH_TOLERANCE_VIOLATED, "aborted: " + why);
    const bool news = !lost_.exchange(true);
    if (!status_ || (!news && Clock::now() < reported_ + Seconds(1))) return;
    if (news) RCLCPP_ERROR(logger_, "Stopping: %s", why.c_str());
    reported_ = Clock::now();
    Diagnostics report;
    report.header.stamp = node_.now();
    Status& status = report.status.emplace_back();
    status.level = Status::ERROR;
    status.name = node_.get_node_base_interface()->get_fully_qualified_name();
    status.message = "aborted: " + why;
    status_->publish(status);
    diagnostics_->publish(report);
  }

  // {"ready", library, "tool" if the law takes Cartesian goals}
  void serve(const Message& ready) {
    host_->load(ready.at(1));
    streams_.emplace(node_, weak_from_this(), host_->stream, joints_, more_topics_, [this](const auto& plan) {
      guarded([&](Session& self) {
        if (!self.lost()) self.sidecar_.tell({"trajectory", plan});
        while (!self.lost() && !self.sidecar_.all_sent()) self.listen(1);
      })();
    });
    offer(&Session::goals_, "follow_joint_trajectory", "goal");
    if (ready.at(2) == "tool") offer(&Session::tool_goals_, "move_tool", "tool");
  }

  template <typename Kind>
  void offer(GoalRelay<Kind> Session::*goals, const std::string& name, const std::string& verb) {
    using Relay = GoalRelay<Kind>;
    const auto weak = weak_from_this();
    const auto locked = [weak](auto function) {
      if (const auto self = weak.lock()) self->guarded(function)();
    };
    (this->*goals).server = rclcpp_action::create_server<Kind>(
        &node_, std::string(node_.get_name()) + "/" + name,
        [locked, verb](const rclcpp_action::GoalUUID&, std::shared_ptr<const typename Kind::Goal> goal) {
          bool accepted = false;
          locked([&](Session& self) { accepted = self.accepts({verb, serialize(*goal)}); });
          return accepted ? rclcpp_action::GoalResponse::ACCEPT_AND_EXECUTE : rclcpp_action::GoalResponse::REJECT;
        },
        [locked](typename Relay::Handle goal) {
          locked([&](Session& self) { self.sidecar_.tell({"cancel", Relay::name(goal->get_goal_id())}); });
          return rclcpp_action::CancelResponse::ACCEPT;
        },
        [locked, goals](typename Relay::Handle goal) {
          locked([&](Session& self) {
            (self.*goals).add(goal);
            self.sidecar_.tell({"start", Relay::name(goal->get_goal_id())});
          });
        });
  }

  // No cancel is served during a check. So while a goal is open, another that takes long to check is accepted
  // for now, and the sidecar aborts it if it turns out bad.
  bool accepts(const Message& goal) {
    const bool in_motion = any_open();
    try {
      check(goal, in_motion ? kPatienceInMotion : kPatience);
      return true;
    } catch (const std::exception& error) {
      if (in_motion && dynamic_cast<const Unanswered*>(&error) && !watchdog_->expired()) return true;
      RCLCPP_ERROR(logger_, "Goal rejected: %s", error.what());
      return false;
    }
  }

  bool any_open() const { return goals_.any_open() || tool_goals_.any_open(); }

  void abort_goals(int code, const std::string& why) {
    goals_.abort_all(code, why);
    tool_goals_.abort_all(code, why);
  }

  Node& node_;
  rclcpp::Logger logger_ = node_.get_logger();
  std::mutex mutex_;
  Sidecar sidecar_;
  std::optional<StepHost> host_;
  std::optional<Watchdog> watchdog_;
  std::atomic<bool> lost_{false};
  bool closed_ = false;
  std::string failure_;  // for good, unlike a freeze
  Clock::time_point reported_;
  std::vector<std::string> joints_;
  StreamTopics::More more_topics_;
  std::optional<StreamTopics> streams_;
  GoalRelay<Action> goals_;
  GoalRelay<action::MoveTool> tool_goals_;
  rclcpp::Publisher<Status>::SharedPtr status_;
  rclcpp::Publisher<Diagnostics>::SharedPtr diagnostics_;
  std::optional<Readiness> readiness_;
  std::optional<Ticker> ticker_;  // last, so that it ends first
};

}  // namespace sidestep
