// Preloaded into controller_manager, this counts what its controllers allocate inside update().
// The file $ALLOCATIONS holds two uint64: updates and allocations.
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>

static __thread bool updating __attribute__((tls_model("initial-exec")));
static uint64_t* counts;

#define COUNTED(name, original, parameters, arguments) \
  extern "C" void* original parameters;                \
  extern "C" void* name parameters {                   \
    if (updating) ++counts[1];                         \
    return original arguments;                         \
  }
COUNTED(malloc, __libc_malloc, (size_t size), (size))
COUNTED(calloc, __libc_calloc, (size_t count, size_t size), (count, size))
COUNTED(realloc, __libc_realloc, (void* old, size_t size), (old, size))
extern "C" void* __libc_memalign(size_t, size_t);
extern "C" void* aligned_alloc(size_t alignment, size_t size) {
  if (updating) ++counts[1];
  return __libc_memalign(alignment, size);
}

// ControllerInterfaceBase::trigger_update. Like the real result, this one is built in the caller's memory.
#define TRIGGER "_ZN20controller_interface23ControllerInterfaceBase14trigger_updateERKN6rclcpp4TimeERKNS1_8DurationE"
struct Result {
  Result(const Result&);
};
Result trigger(void* self, void* time, void* period) asm(TRIGGER);

Result trigger(void* self, void* time, void* period) {
  static const auto real = reinterpret_cast<decltype(&trigger)>(dlsym(RTLD_NEXT, TRIGGER));
  if (!counts) {
    const int file = open(getenv("ALLOCATIONS"), O_RDWR | O_CLOEXEC);
    counts = static_cast<uint64_t*>(mmap(nullptr, 16, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
  }
  struct Scope {
    Scope() { updating = true, ++counts[0]; }
    ~Scope() { updating = false; }
  } scope;
  return real(self, time, period);
}
