// Passing data between the real-time loop and another process, with no lock. Zeroed memory is the empty state.
// sidestep_description/common/shared_memory.py is the other side of each of these.
#pragma once

#include <semaphore.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <ctime>

#include "sidestep/shared_memory.hpp"

namespace sidestep {

using Word = std::atomic<uint64_t>;
static_assert(Word::is_always_lock_free && sizeof(Word) == 8);
constexpr size_t kLine = 64;  // bytes; each word that two processes share has a cache line to itself

// The newest value, from one writer to one reader. Each owns a slot, and they swap it for the third.
// Layout entry: offset, size, bytes per slot.
class TripleBuffer {
 public:
  TripleBuffer(char* memory, size_t stride)
      : spare_(reinterpret_cast<Word*>(memory)), slots_(memory + kLine), stride_(stride) {}
  TripleBuffer(const SharedMemory& memory, const std::string& name)
      : TripleBuffer(memory.find(name), memory.number(name, 2)) {}

  char* draft() const { return slots_ + writing_ * stride_; }
  void publish() { writing_ = index(spare_->exchange(writing_ | kFresh, std::memory_order_acq_rel)); }

  // Whether a newer value has come. `latest` stays as it is until the next call.
  bool refresh() {
    if (!(spare_->load(std::memory_order_relaxed) & kFresh)) return false;
    reading_ = index(spare_->exchange(reading_, std::memory_order_acq_rel));
    return true;
  }
  char* latest() const { return slots_ + reading_ * stride_; }

 private:
  static constexpr uint64_t kFresh = 4;
  static uint64_t index(uint64_t word) { return (word & ~kFresh) % 3; }

  Word* spare_;
  char* slots_;
  size_t stride_;
  uint64_t writing_ = 1, reading_ = 2;
};

// Every value in order, from one writer to one reader. Layout entry: offset, size, bytes per slot, slots.
class Ring {
 public:
  Ring(char* memory, size_t stride, size_t count)
      : written_(reinterpret_cast<Word*>(memory)),
        read_(reinterpret_cast<Word*>(memory + kLine)),
        slots_(memory + 2 * kLine),
        stride_(stride),
        count_(count) {}
  Ring(const SharedMemory& memory, const std::string& name)
      : Ring(memory.find(name), memory.number(name, 2), memory.number(name, 3)) {}

  // The slot to fill, or null while the ring is full.
  char* draft() const {
    const uint64_t next = written_->load(std::memory_order_relaxed);
    return next - read_->load(std::memory_order_acquire) < count_ ? slot(next) : nullptr;
  }
  void publish() { written_->fetch_add(1, std::memory_order_release); }

  // The oldest value, or null while the ring is empty.
  const char* oldest() const {
    const uint64_t next = read_->load(std::memory_order_relaxed);
    return next != written_->load(std::memory_order_acquire) ? slot(next) : nullptr;
  }
  void pop() { read_->fetch_add(1, std::memory_order_release); }

 private:
  char* slot(uint64_t number) const { return slots_ + number % count_ * stride_; }

  Word *written_, *read_;
  char* slots_;
  size_t stride_, count_;
};

// Wakes another process. Ringing never blocks. The sidecar initialises it. Layout entry: offset, size.
class Bell {
 public:
  explicit Bell(sem_t* semaphore) : semaphore_(semaphore) {}
  Bell(const SharedMemory& memory, const std::string& name) : Bell(memory.find<sem_t>(name)) {}

  void ring() { sem_post(semaphore_); }
  bool rang() { return sem_trywait(semaphore_) == 0; }

  bool wait(std::chrono::nanoseconds longest) {
    timespec end{};
    clock_gettime(CLOCK_MONOTONIC, &end);
    const int64_t nanoseconds = end.tv_nsec + longest.count();
    end.tv_sec += nanoseconds / 1'000'000'000;
    end.tv_nsec = nanoseconds % 1'000'000'000;
    while (sem_clockwait(semaphore_, CLOCK_MONOTONIC, &end) != 0) {
      if (errno != EINTR) return false;
    }
    return true;
  }

 private:
  sem_t* semaphore_;
};

}  // namespace sidestep
