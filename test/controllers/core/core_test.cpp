// Tests of the core, which test_core.py builds under each sanitizer and runs by name.
#include <fstream>
#include <iostream>

#include "sidestep/sidecar.hpp"
#include "sidestep/simulated_clock.hpp"
#include "sidestep/step_host.hpp"

using namespace sidestep;
using namespace std::chrono_literals;

#define CHECK(condition) \
  if (!(condition)) throw std::logic_error("line " + std::to_string(__LINE__) + ": " #condition)

namespace {

constexpr size_t kWords = 32;
constexpr uint64_t kRounds = 20000;
alignas(64) char memory[2 * kLine + 8 * kWords * 8];

void fill(char* slot, uint64_t value) { std::fill_n(reinterpret_cast<uint64_t*>(slot), kWords, value); }

uint64_t whole(const char* slot) {
  const auto* words = reinterpret_cast<const uint64_t*>(slot);
  CHECK(std::count(words, words + kWords, words[0]) == kWords);
  return words[0];
}

template <typename Function>
std::string thrown(Function function) {
  try {
    function();
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "";
}

void simulated_clock() {
  SimulatedClock clock;
  clock.start(0.002);
  for (int i = 0; i < 100; ++i) {  // /clock comes in bursts of seven
    CHECK(std::abs(clock.tick(0.002 * (i - i % 7)) - 0.002) < 1e-9 && std::abs(clock.time() - 0.002 * i) < 1e-9);
  }
  clock.start(0.002);
  clock.tick(1.0);
  for (int i = 1; i < 100; ++i) CHECK(std::abs(clock.tick(1.0 + 0.003 * i) - 0.003) < 1e-9);  // longer cycles
  CHECK(clock.tick(1.32) < 0.0061 && clock.tick(1.32) < 0.0121);  // and a burst, of which nothing is lost
  clock.tick(1.32);
  CHECK(std::abs(clock.time() - 1.32) < 1e-9);
  for (int i = 0; i < 500; ++i) clock.tick(1.32);  // a second with no news is not made up for afterwards
  CHECK(std::abs(clock.tick(2.32) - 0.002) < 1e-9);
  clock.tick(-100.0);  // a reset
  CHECK(clock.time() < -90);
}

void triple_buffer() {
  TripleBuffer writer(memory, kWords * 8), reader(memory, kWords * 8);
  CHECK(!reader.refresh() && whole(reader.latest()) == 0);
  std::thread thread([&] {
    for (uint64_t i = 1; i <= kRounds; ++i) {
      fill(writer.draft(), i);
      writer.publish();
      if (i % 512 == 0) std::this_thread::yield();
    }
  });
  for (uint64_t last = 0; last < kRounds;) {
    const bool fresh = reader.refresh();
    const uint64_t value = whole(reader.latest());
    CHECK(fresh ? value > last : value == last);
    last = value;
  }
  thread.join();
}

void ring() {
  Ring ring(memory, kWords * 8, 8);
  CHECK(!ring.oldest());
  for (int i = 0; i < 8; ++i) ring.publish();
  CHECK(!ring.draft());
  for (int i = 0; i < 8; ++i) ring.pop();
  std::thread thread([&] {
    for (uint64_t i = 0; i < 500; ++i) {
      while (!ring.draft()) usleep(1);
      fill(ring.draft(), i);
      ring.publish();
    }
  });
  for (uint64_t i = 0; i < 500; ++i) {
    while (!ring.oldest()) usleep(1);
    CHECK(whole(ring.oldest()) == i);
    ring.pop();
  }
  thread.join();
}

void bell() {
  sem_t semaphore;
  sem_init(&semaphore, 1, 0);
  Bell bell(&semaphore);
  CHECK(!bell.rang() && !bell.wait(1ms));
  std::thread thread([&] { bell.ring(); });
  CHECK(bell.wait(60s) && !bell.rang());
  thread.join();
}

void watchdog() {
  Word heartbeat{0};
  Watchdog watchdog(&heartbeat, 100ms);
  auto now = Clock::now();
  for (int i = 0; i < 100; ++i, ++heartbeat) CHECK(!watchdog.expired(now += 50ms));
  CHECK(!watchdog.expired(now += 1ms) && !watchdog.expired(now += 1h));  // the watcher itself was away
  ++heartbeat;
  int cycles = 0;
  while (!watchdog.expired(now += 3ms)) ++cycles;
  CHECK(cycles == 34);
  ++heartbeat;
  CHECK(!watchdog.expired(now += 3ms));
}

void child() {
  CHECK(thrown([] { Child({"/no/such/program"}, {}); }).find("cannot run /no/such/program") == 0);
  const Descriptor leaky(fcntl(1, F_DUPFD, 9));
  int ends[2];
  CHECK(pipe(ends) == 0 && leaky.get() == 9);
  std::optional<Child> shell;
  // The thread that starts a child may end before it.
  std::thread([&] { shell.emplace(Message{"sh", "-c", "read word <&3; [ -e /dev/fd/9 ] || exit $word"}, std::vector{ends[0]}); })
      .join();
  CHECK(shell->alive() && write(ends[1], "7\n", 2) == 2);
  shell->stop(60s);
  CHECK(shell->ending() == "exit status 7");

  Child frozen({"sleep", "600"}, {});
  kill(frozen.id(), SIGSTOP);
  frozen.stop(10ms);
  CHECK(frozen.ending() == "signal 9" && kill(frozen.id(), 0) < 0);
}

void orphan() {
  const Child child({"sleep", "600"}, {});
  std::cout << child.id() << std::endl;
  raise(SIGKILL);
}

void sidecar(const Message& command) {
  Sidecar sidecar(command);
  const auto patient = [] { return true; };
  const Message big{std::string(3'000'000, 'x'), "", std::string("a\0b", 3)};
  CHECK(sidecar.ask({"echo", big[0], big[1], big[2]}, patient) == big);
  CHECK(sidecar.news() == Message{"before"} && !sidecar.news());
  CHECK(thrown([&] { sidecar.ask({"refuse"}, patient); }) == "no");

  auto& shared = sidecar.memory();
  shared.map(sidecar.ask({"lay out"}, patient).at(0));
  CHECK(thrown([&] { shared.find("absent"); }).find("no 'absent'") != std::string::npos);
  CHECK(!thrown([&] { shared.at(1 << 20, 8); }).empty());
  TripleBuffer down(shared, "down"), up(shared, "up");
  fill(down.draft(), 41);
  down.publish();
  sidecar.ask({"add one"}, patient);
  CHECK(up.refresh() && whole(up.latest()) == 42);

  kill(sidecar.process().id(), SIGSTOP);
  CHECK(thrown([&] { sidecar.ask({"echo", big[0]}, [] { return false; }); }) == "the sidecar process does not answer");
  kill(sidecar.process().id(), SIGCONT);
  CHECK(sidecar.ask({"echo", "second"}, patient) == Message{"second"});
  CHECK(thrown([&] { sidecar.ask({"exit"}, patient); }) == "the sidecar process ended with exit status 3");
}

// Runs the step as lines on the input say, for a test that plays both the sidecar and the arm.
void host() {
  SharedMemory shared;
  std::cout << shared.descriptor() << std::endl;
  std::string layout, library, order;
  std::getline(std::cin, layout, ';');
  std::getline(std::cin, library, ';');
  shared.map(layout);
  StepHost host(shared);
  host.load(library);
  std::vector<LastCommand> last(host.joints.count());
  for (double t, elapsed; std::cin >> order >> t >> elapsed;) {
    bool fine = true;
    for (size_t j = 0; j < last.size(); ++j) {
      if (order == "deactivate") last[j] = host.joints.last(j, t);
    }
    if (order == "activate") fine = host.seed(t, [&](size_t j) { return last[j]; });
    if (order == "activate") host.activate();
    if (order == "deactivate") host.deactivate();
    if (order == "abandon") host.abandon();
    if (order == "step") fine = host.step(t, elapsed) == StepHost::Status::kRunning;
    std::cout << fine << std::endl;
  }
}

}  // namespace

int main(int count, char** words) {
  const std::map<std::string, std::function<void()>> tests{
      {"simulated_clock", simulated_clock},
      {"triple_buffer", triple_buffer}, {"ring", ring},   {"bell", bell},     {"watchdog", watchdog},
      {"child", child},                 {"host", host},   {"orphan", orphan}, {"sidecar", [&] { sidecar(Message(words + 2, words + count)); }}};
  tests.at(words[1])();
}
