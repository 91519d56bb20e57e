// Runs the compiled step on the memory that sidestep_controllers/sidecar/memory.py lays out.
#pragma once

#include <dlfcn.h>

#include <memory>
#include <optional>

#include "sidestep/joints.hpp"
#include "sidestep/plain_law.hpp"
#include "sidestep/stream_input.hpp"
#include "sidestep/watchdog.hpp"

namespace sidestep {

// `activate`, `step` and `deactivate` never allocate or lock, and wait only for a plain law, briefly.
class StepHost {
 public:
  explicit StepHost(const SharedMemory& memory)
      : states(find_doubles(memory, "states")),
        commands(find_doubles(memory, "commands")),
        joints(memory),
        stream(memory),
        memory_(memory),
        inputs_(memory, "inputs"),
        snapshot_(memory, "snapshot") {
    if (memory.number("plain")) plain_.emplace(memory);
  }

  // The value of each hardware interface, in the order in which the sidecar named them.
  const std::vector<double*> states, commands;
  Joints joints;
  StreamInput stream;

  // A silent sidecar stops the arm after sidecar_timeout, but counts as lost only `grace` later. Whenever a process
  // joins, Fast DDS may block every publisher for up to a second to check its shared memory, and with it the sidecar.
  Watchdog new_watchdog(Seconds grace = Seconds(2)) const {
    return {memory_.find<Word>("heartbeat"), std::chrono::nanoseconds(memory_.number("sidecar_timeout_ns")) + grace};
  }

  // Call once, from any thread. Until then `step` leaves the commands as they are.
  void load(const std::string& path) {
    library_.reset(dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL));
    if (!library_) throw std::runtime_error(std::string("cannot load the compiled law: ") + dlerror());
    activate_ = stage("sidestep_activate");
    prepare_ = stage("sidestep_prepare");
    finish_ = stage("sidestep_finish");
    if (!plain_) law_ = stage("sidestep_law");
    loaded_ = true;
  }
  bool loaded() const { return loaded_; }

  // From any thread: brake, and fail once at rest.
  void abandon() { abandoned_ = true; }

  // Counts activations and deactivations, so it is odd while active. A plan's serial begins with its epoch.
  uint64_t epoch() const { return *epoch_; }

  // Go on from where the last controller left the joints: `commands` holds what their position interfaces did,
  // and `last_of(j)` gives joint j's LastCommand. Returns false if a joint's state is unknown.
  template <typename LastOf>
  bool seed(double t, LastOf last_of) {
    seeded_ = loaded_;
    if (seeded_) {
      *t_ = t;
      joints.hand_over(last_of);
      tuning_.refresh();
      call(activate_);
    } else {
      joints.take_measured();
    }
    return joints.known();
  }

  // Call after `seed`.
  void activate() {
    if (!seeded_) joints.halt();
    stream.drop_written();
    abandoned_ = false;
    watchdog_.reset();
    stall_.reset();
    ++*epoch_;
  }

  void deactivate() {
    joints.halt();
    if (epoch() % 2) ++*epoch_;
  }

  // The factor for the clock of a controller that is chained in front.
  double pace() const { return *pace_; }

  enum class Status { kRunning, kFailed };

  // One cycle, from `states` to `commands`. A fault is reported only when the arm has been braked to rest.
  Status step(double t, double elapsed) {
    if (!loaded_) return abandoned_ ? Status::kFailed : Status::kRunning;
    if (!seeded_) seed(t, [](size_t) { return LastCommand{}; });
    *t_ = t;
    *elapsed_ = elapsed;
    inputs_.run();
    if (stall_.expired()) *scaling_ = 0;
    for (TripleBuffer* buffer : {&parameters_, &plan_, &cloud_, &tuning_}) buffer->refresh();
    int64_t serial;
    std::memcpy(&serial, plan_.latest() + serial_offset_, sizeof serial);
    if (static_cast<uint64_t>(serial) >> 32 != epoch()) *taken_serial_ = serial;

    if (!call(prepare_)) return Status::kFailed;
    if (!*fault_ && (watchdog_.expired() || abandoned_)) *fault_ = sidecar_lost_;
    if (!*fault_) {
      *answered_ = !plain_ || plain_->ask(parameters_.latest());
      if (law_ && !call(law_)) *fault_ = law_raised_;
    }
    if (!call(finish_)) return Status::kFailed;

    if (char* slot = snapshots_.draft()) {
      snapshot_.run(slot - first_slot_);
      snapshots_.publish();
    }
    return *failed_ ? Status::kFailed : Status::kRunning;
  }

 private:
  using Stage = int (*)(void*, void*, void*, void*, void*, void*, void*);
  struct Unload {
    void operator()(void* library) const { dlclose(library); }
  };

  Stage stage(const char* symbol) const {
    void* function = dlsym(library_.get(), symbol);
    if (!function) throw std::runtime_error(std::string("the compiled law has no ") + symbol);
    return reinterpret_cast<Stage>(function);
  }

  bool call(Stage function) {
    return !function(runtime_, cycle_, parameters_.latest(), plan_.latest(), cloud_.latest(), tuning_.latest(), own_);
  }

  const SharedMemory& memory_;
  Copies inputs_, snapshot_;
  TripleBuffer parameters_{memory_, "parameters"}, plan_{memory_, "plan"}, cloud_{memory_, "cloud"};
  TripleBuffer tuning_{memory_, "tuning"};
  Ring snapshots_{memory_, "snapshots"};
  const char* first_slot_ = memory_.find("snapshots") + 2 * kLine;
  char *runtime_ = memory_.find("runtime"), *cycle_ = memory_.find("cycle"), *own_ = memory_.find("law");
  double *t_ = memory_.find<double>("t"), *elapsed_ = memory_.find<double>("elapsed");
  double* scaling_ = memory_.find<double>("scaling");
  const double* pace_ = memory_.find<double>("stream.pace");
  int64_t* answered_ = memory_.find<int64_t>("answered");
  int64_t *fault_ = memory_.find<int64_t>("fault"), *failed_ = memory_.find<int64_t>("failed");
  int64_t* taken_serial_ = memory_.find<int64_t>("progress.serial");
  size_t serial_offset_ = memory_.number("plan.serial");
  int64_t sidecar_lost_ = memory_.number("sidecar_lost"), law_raised_ = memory_.number("law_raised");
  Word* epoch_ = memory_.find<Word>("epoch");
  Watchdog watchdog_ = new_watchdog(), stall_ = new_watchdog(Seconds(0));
  std::optional<PlainLaw> plain_;
  std::unique_ptr<void, Unload> library_;
  Stage activate_ = nullptr, prepare_ = nullptr, law_ = nullptr, finish_ = nullptr;
  bool seeded_ = false;  // by the step itself
  std::atomic<bool> loaded_{false}, abandoned_{false};
};

}  // namespace sidestep
