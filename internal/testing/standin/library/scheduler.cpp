// Runs a block's threads as fibres, and checks every load and store that a kernel makes.
//
// Each warp runs alone as far as the next barrier, which is the order most likely to expose a missing one.
#include <link.h>

#include <cstdio>

#include "runtime.h"

Dim3 threadIdx, blockIdx, blockDim, gridDim;

// Saves the callee-saved registers and the stack pointer to *from, and resumes the fibre at to.
extern "C" void standinSwitch(void** from, void* to);
asm(R"(
    .text
    .hidden standinSwitch
    .globl standinSwitch
standinSwitch:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    pop %rax
    jmp *%rax
)");

namespace standin {

constexpr unsigned WARP = 32, MAX_THREADS = 1024;
constexpr size_t STACK = 32 * 1024 + 192;  // the odd size spreads the stacks over the cache

enum Waiting { RUNNABLE, AT_BARRIER, AT_SHUFFLE, FINISHED };

struct Fibre {
    void* stackPointer;
    Waiting waiting;
    int line;
    unsigned mask, delta;
    uint64_t offered, received;
};

struct Range {
    uintptr_t start, size;
    bool holds(uintptr_t address, size_t bytes) const { return address - start < size && bytes <= size - (address - start); }
};

alignas(64) static char stacks[MAX_THREADS][STACK];
static Fibre fibres[MAX_THREADS], *current;
static void* schedulerStack;
static const Kernel* kernel;
static void** parameters;
static int context;
static Result fault;
static Range ownStack, sharedMemory, image;
static thread_local char anchor;  // makes this thread's local storage exist

std::vector<Kernel>& kernels() {
    static std::vector<Kernel> list;
    return list;
}

static void suspend(Waiting waiting, int line) {
    current->waiting = waiting, current->line = line;
    standinSwitch(&current->stackPointer, schedulerStack);
}

static Result report(Result result, const char* what) {
    std::fprintf(stderr, "stand-in: %s in %s, block (%u, %u, %u), thread %u\n", what, kernel->name, blockIdx.x, blockIdx.y, blockIdx.z, threadIdx.x);
    return fault = result;
}

int barrier(int line, int vote) {
    current->offered = vote != 0;
    suspend(AT_BARRIER, line);
    return int(current->received);
}

uint64_t shuffleDown(int line, unsigned mask, uint64_t bits, unsigned delta) {
    current->mask = mask, current->offered = bits, current->delta = delta;
    suspend(AT_SHUFFLE, line);
    return current->received;
}

static void begin() {
    kernel->invoke(parameters);
    suspend(FINISHED, 0);
}

static void resume(unsigned thread) {
    current = &fibres[thread];
    threadIdx = {thread % blockDim.x, thread / blockDim.x % blockDim.y, thread / (blockDim.x * blockDim.y)};
    ownStack = {reinterpret_cast<uintptr_t>(stacks[thread]), STACK};
    standinSwitch(&schedulerStack, current->stackPointer);
}

// Completes the shuffle that a warp's lanes wait at, and reports whether there was one.
static bool exchange(Fibre* lanes, unsigned count) {
    bool any = false;
    for (unsigned lane = 0; lane < count; lane++) {
        Fibre& f = lanes[lane];
        if (f.waiting != AT_SHUFFLE) continue;
        for (unsigned other = 0; !any && other < WARP; other++) {
            if (f.mask >> other & 1 && (other >= count || lanes[other].waiting != AT_SHUFFLE || lanes[other].line != f.line)) {
                report(LAUNCH_FAILED, "a lane of a shuffle's mask does not take part");
                return false;
            }
        }
        f.received = lanes[lane + f.delta < count ? lane + f.delta : lane].offered, f.waiting = RUNNABLE, any = true;
    }
    return any;
}

// Releases the threads that wait at a barrier, and reports whether there were any.
static bool passBarrier(unsigned threads) {
    unsigned waiting = 0, votes = 0;
    for (unsigned t = 0; t < threads; t++) {
        if (fibres[t].waiting == AT_BARRIER && fibres[t].line == fibres[0].line) waiting++, votes |= fibres[t].offered;
        if (fibres[t].waiting != fibres[0].waiting || fibres[t].line != fibres[0].line) {
            report(LAUNCH_FAILED, "threads do not all reach the same barrier");
            return false;
        }
    }
    for (unsigned t = 0; t < waiting; t++) fibres[t].waiting = RUNNABLE, fibres[t].received = votes;
    return waiting > 0;
}

static void runBlock(unsigned threads, bool reversed) {
    std::memset(reinterpret_cast<void*>(sharedMemory.start), 0xff, sharedMemory.size);
    for (unsigned t = 0; t < threads; t++) {
        void** top = reinterpret_cast<void**>(stacks[t] + STACK);
        top[-2] = reinterpret_cast<void*>(begin);
        fibres[t] = {top - 8, RUNNABLE, 0, 0, 0, 0, 0};
    }
    const unsigned warps = (threads + WARP - 1) / WARP;
    do {
        for (unsigned w = 0; w < warps && !fault; w++) {
            const unsigned first = WARP * (reversed ? warps - 1 - w : w), count = std::min(WARP, threads - first);
            do {
                for (unsigned lane = 0; lane < count && !fault; lane++) {
                    unsigned thread = first + (reversed ? count - 1 - lane : lane);
                    if (fibres[thread].waiting == RUNNABLE) resume(thread);
                }
            } while (!fault && exchange(fibres + first, count));
        }
    } while (!fault && passBarrier(threads));
}

// Finds this library's constants and globals, and this thread's shared memory.
static int findSegments(dl_phdr_info* info, size_t, void*) {
    Range whole = {info->dlpi_addr, 0}, local = {};
    for (int i = 0; i < info->dlpi_phnum; i++) {
        const auto& segment = info->dlpi_phdr[i];
        if (segment.p_type == PT_LOAD) whole.size = segment.p_vaddr + segment.p_memsz;
        if (segment.p_type == PT_TLS) local = {reinterpret_cast<uintptr_t>(info->dlpi_tls_data), segment.p_memsz};
    }
    if (!whole.holds(reinterpret_cast<uintptr_t>(&image), 1)) return 0;
    image = whole, sharedMemory = local;
    return 1;
}

Result run(const Kernel& launched, void** given, Dim3 grid, Dim3 block, int owner, bool reversed) {
    // The parameters are copied, as the driver does, to a place that kernels may read.
    static char copies[4096];
    static void* places[64];
    for (size_t i = 0, used = 0; i < launched.sizes.size(); used += (launched.sizes[i++] + 15) / 16 * 16) {
        places[i] = std::memcpy(copies + used, given[i], launched.sizes[i]);
    }
    *const_cast<volatile char*>(&anchor) = 0;
    dl_iterate_phdr(findSegments, nullptr);
    kernel = &launched, parameters = places, context = owner, fault = SUCCESS, gridDim = grid, blockDim = block;
    const uint64_t blocks = uint64_t(grid.x) * grid.y * grid.z;
    for (uint64_t i = 0; i < blocks && !fault; i++) {
        uint64_t b = reversed ? blocks - 1 - i : i;
        blockIdx = {unsigned(b % grid.x), unsigned(b / grid.x % grid.y), unsigned(b / grid.x / grid.y)};
        runBlock(block.x * block.y * block.z, reversed);
    }
    current = nullptr;
    return fault;
}

static inline void check(uintptr_t address, size_t bytes) {
    if (sharedMemory.holds(address, bytes) || ownStack.holds(address, bytes) || !current) return;
    if (owns(reinterpret_cast<void*>(address), bytes, context)) {
        if ((bytes != 4 && bytes != 8) || address % 4 == 0) return;
        report(MISALIGNED_ADDRESS, "a misaligned access");
    } else if (image.holds(address, bytes) && !Range{reinterpret_cast<uintptr_t>(stacks), sizeof stacks}.holds(address, bytes)) {
        return;
    } else {
        report(ILLEGAL_ADDRESS, "an access outside the context's memory");
    }
    suspend(FINISHED, 0);
}

}  // namespace standin

// The compiler calls these before each access of the kernels, which are built with -fsanitize=kernel-address.
#define CHECKS(n)                                                                            \
    extern "C" void __asan_load##n##_noabort(uintptr_t address) { standin::check(address, n); } \
    extern "C" void __asan_store##n##_noabort(uintptr_t address) { standin::check(address, n); }
CHECKS(1) CHECKS(2) CHECKS(4) CHECKS(8) CHECKS(16)
extern "C" void __asan_loadN_noabort(uintptr_t address, size_t bytes) { standin::check(address, bytes); }
extern "C" void __asan_storeN_noabort(uintptr_t address, size_t bytes) { standin::check(address, bytes); }
extern "C" void __asan_handle_no_return() {}
extern "C" void __asan_before_dynamic_init(const char*) {}
extern "C" void __asan_after_dynamic_init() {}
