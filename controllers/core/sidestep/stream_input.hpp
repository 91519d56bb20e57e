// Streamed commands on their way into the step. sidestep_controllers/step/stream/sample.py describes a sample.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "sidestep/lock_free.hpp"

namespace sidestep {

// One thread at a time may write; the real-time loop calls the rest. Nothing allocates or locks.
class StreamInput {
 public:
  static constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

  explicit StreamInput(const SharedMemory& memory) : memory_(memory) {}

  size_t most_points() const { return most_points_; }
  bool takes_velocities() const { return velocities_; }  // on ~/commands
  bool takes_windows() const { return windows_; }
  bool takes_moving_ends() const { return *moving_ends_ != 0; }
  bool in_range(size_t j, double q) const { return q >= lower_[j] && q <= upper_[j]; }

  // Positions or velocities. With none, or not one for each joint, it is a sample that the step refuses.
  void write_command(const std::vector<double>& values, bool velocities) {
    double* point = begin(draft(), commands_, 1, kNone);
    if (values.size() == joints_) std::copy(values.begin(), values.end(), point + 1 + (velocities ? joints_ : 0));
    buffer_.publish();
  }

  // `fill(i, time, positions, velocities)` writes point i, of no more than `most_points`.
  template <typename Fill>
  void write_window(size_t points, double stamp, Fill fill) {
    double* point = begin(draft(), window_, points, stamp);
    for (size_t i = 0; i < points; ++i, point += row_) fill(i, *point, point + 1, point + 1 + joints_);
    buffer_.publish();
  }

  // Hand the step the newest that was written, if there is news.
  void take_written() {
    if (!buffer_.refresh()) return;
    const auto* written = reinterpret_cast<const double*>(buffer_.latest());
    std::copy_n(written, kHead + std::min(static_cast<size_t>(written[1]), most_points_) * row_, sample_);
    *arrived_ = 1;
  }
  void drop_written() { buffer_.refresh(); }

  // Hand it the positions and then the velocities that a controller in front has set, and unset them: one that
  // sets nothing is silent.
  void take_chained(double* references) {
    drop_written();
    if (std::all_of(references, references + 2 * joints_, [](double value) { return std::isnan(value); })) return;
    std::copy_n(references, 2 * joints_, begin(sample_, chained_, 1, kNone) + 1);
    std::fill_n(references, 2 * joints_, kNone);
    *arrived_ = 1;
  }

 private:
  static constexpr size_t kHead = 3;

  double* draft() const { return reinterpret_cast<double*>(buffer_.draft()); }

  // Returns the first point.
  double* begin(double* sample, size_t source, size_t points, double stamp) const {
    sample[0] = static_cast<double>(source);
    sample[1] = static_cast<double>(points);
    sample[2] = stamp;
    std::fill_n(sample + kHead, points * row_, kNone);
    return sample + kHead;
  }

  const SharedMemory& memory_;
  TripleBuffer buffer_{memory_, "streamed"};
  size_t joints_ = memory_.number("joints"), row_ = 1 + 2 * joints_;
  size_t most_points_ = (memory_.number("stream.sample", 1) / sizeof(double) - kHead) / row_;
  size_t commands_ = memory_.number("stream.sources", 0), chained_ = memory_.number("stream.sources", 1);
  size_t window_ = memory_.number("stream.sources", 2);
  bool velocities_ = memory_.number("stream.velocities"), windows_ = memory_.number("stream.windows");
  const Word* moving_ends_ = memory_.find<Word>("stream.moving_ends");
  const double *lower_ = memory_.find<double>("limits.lower"), *upper_ = memory_.find<double>("limits.upper");
  double* sample_ = memory_.find<double>("stream.sample");
  int64_t* arrived_ = memory_.find<int64_t>("stream.arrived");
};

}  // namespace sidestep
