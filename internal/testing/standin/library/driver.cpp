// The driver API's entry points, with its rules about initialisation, contexts, handles and launch sizes.
#include <pthread.h>

#include <cstdio>
#include <cstdlib>
#include <map>
#include <memory>
#include <mutex>
#include <set>

#include "runtime.h"

using namespace standin;

namespace {

struct Context {
    int id, device, retained;
    Result sticky;  // a fault ends a context
};

struct Function {
    const Kernel* kernel;
    Context* context;
    unsigned maxThreads;
};

struct Module {
    Context* context;
    std::string ptx;
    std::map<std::string, Function> functions;
};

constexpr int CARDS = 2, MAX_CONTEXTS = 100;

std::mutex mutex;
bool initialised, reversed;
size_t capacity = size_t(8) << 30;
int corruptAfter = -1;
Context contexts[MAX_CONTEXTS];  // the first CARDS are primary
std::map<pthread_t, std::vector<Context*>> stacks;
std::set<Module*> modules;

Context* current() { return stacks[pthread_self()].empty() ? nullptr : stacks[pthread_self()].back(); }
bool alive(Context* c) { return c >= contexts && c < contexts + MAX_CONTEXTS && c->retained > 0; }

Result create(Context** out, int slot, int device) {
    if (device < 0 || device >= CARDS || slot == MAX_CONTEXTS) return INVALID_DEVICE;
    if (contexts[slot].retained++ == 0) contexts[slot] = {slot + 1, device, 1, SUCCESS};
    *out = &contexts[slot];
    return SUCCESS;
}

Result drop(Context* c) {
    if (!alive(c)) return INVALID_CONTEXT;
    if (--c->retained == 0) releaseAll(c->id);
    return SUCCESS;
}

}  // namespace

#define API extern "C" __attribute__((visibility("default"))) int
#define LOCKED std::lock_guard<std::mutex> lock(mutex)
#define INITIALISED \
    LOCKED;         \
    if (!initialised) return NOT_INITIALIZED
#define IN_CONTEXT                           \
    INITIALISED;                             \
    Context* context = current();            \
    if (!alive(context)) return INVALID_CONTEXT; \
    if (context->sticky) return context->sticky

API cuInit(unsigned flags) {
    LOCKED;
    initialised = flags == 0;
    return initialised ? SUCCESS : INVALID_VALUE;
}

API cuDriverGetVersion(int* version) { return *version = 11000, SUCCESS; }

API cuGetErrorName(int code, const char** name) {
    static const std::map<int, const char*> names = {
        {INVALID_VALUE, "CUDA_ERROR_INVALID_VALUE"}, {OUT_OF_MEMORY, "CUDA_ERROR_OUT_OF_MEMORY"},
        {INVALID_CONTEXT, "CUDA_ERROR_INVALID_CONTEXT"}, {ILLEGAL_ADDRESS, "CUDA_ERROR_ILLEGAL_ADDRESS"},
        {LAUNCH_FAILED, "CUDA_ERROR_LAUNCH_FAILED"}, {NOT_FOUND, "CUDA_ERROR_NOT_FOUND"},
    };
    *name = names.count(code) ? names.at(code) : nullptr;
    return *name ? SUCCESS : INVALID_VALUE;
}

API cuDeviceGetCount(int* count) {
    INITIALISED;
    return *count = CARDS, SUCCESS;
}

API cuDeviceGet(int* device, int index) {
    INITIALISED;
    return *device = index, index >= 0 && index < CARDS ? SUCCESS : INVALID_DEVICE;
}

API cuDeviceGetName(char* name, int length, int) { return std::snprintf(name, length, "stand-in"), SUCCESS; }
API cuDeviceTotalMem_v2(size_t* bytes, int) { return *bytes = capacity, SUCCESS; }

API cuDeviceGetAttribute(int* value, int attribute, int) {
    const std::map<int, int> attributes = {{16, 1}, {75, 7}, {76, 0}};
    return attributes.count(attribute) ? (*value = attributes.at(attribute), SUCCESS) : INVALID_VALUE;
}

API cuDevicePrimaryCtxRetain(Context** out, int device) {
    INITIALISED;
    return create(out, device, device);
}

API cuDevicePrimaryCtxRelease_v2(int device) {
    INITIALISED;
    return device >= 0 && device < CARDS ? drop(&contexts[device]) : INVALID_DEVICE;
}

API cuCtxCreate_v2(Context** out, unsigned, int device) {
    INITIALISED;
    int slot = CARDS;
    while (slot < MAX_CONTEXTS && contexts[slot].retained) slot++;
    Result result = create(out, slot, device);
    if (!result) stacks[pthread_self()].push_back(*out);
    return result;
}

API cuCtxDestroy_v2(Context* c) {
    INITIALISED;
    if (current() == c) stacks[pthread_self()].pop_back();
    return drop(c);
}

API cuCtxPushCurrent_v2(Context* c) {
    INITIALISED;
    return alive(c) ? (stacks[pthread_self()].push_back(c), SUCCESS) : INVALID_CONTEXT;
}

API cuCtxPopCurrent_v2(Context** out) {
    INITIALISED;
    return (*out = current()) ? (stacks[pthread_self()].pop_back(), SUCCESS) : INVALID_CONTEXT;
}

API cuCtxGetCurrent(Context** out) {
    INITIALISED;
    return *out = current(), SUCCESS;
}

API cuCtxGetDevice(int* device) {
    IN_CONTEXT;
    return *device = context->device, SUCCESS;
}

API cuCtxSynchronize() {
    IN_CONTEXT;
    return SUCCESS;
}

API cuModuleLoadData(Module** out, const char* image) {
    IN_CONTEXT;
    const char* version = std::strstr(image, "\n.version ");
    if (!version) return INVALID_PTX;
    if (std::atoi(version + 10) > 7) return UNSUPPORTED_PTX_VERSION;
    modules.insert(*out = new Module{context, image, {}});
    return SUCCESS;
}

API cuModuleUnload(Module* module) {
    IN_CONTEXT;
    return modules.erase(module) ? (delete module, SUCCESS) : INVALID_HANDLE;
}

API cuModuleGetFunction(Function** out, Module* module, const char* name) {
    IN_CONTEXT;
    if (!modules.count(module) || module->context != context) return INVALID_HANDLE;
    size_t entry = module->ptx.find(std::string(".entry ") + name + "(");
    for (const Kernel& kernel : kernels()) {
        if (entry == std::string::npos || std::strcmp(kernel.name, name)) continue;
        size_t bound = module->ptx.find(".maxntid ", entry);
        unsigned maxThreads = bound < module->ptx.find('{', entry) ? std::atoi(&module->ptx[bound + 9]) : 1024;
        *out = &(module->functions[name] = {&kernel, context, maxThreads});
        return SUCCESS;
    }
    return NOT_FOUND;
}

API cuMemAlloc_v2(char** out, size_t bytes) {
    IN_CONTEXT;
    if (bytes == 0) return INVALID_VALUE;
    return bytesHeld(context->id) + bytes <= capacity && (*out = allocate(bytes, context->id)) ? SUCCESS : OUT_OF_MEMORY;
}

API cuMemFree_v2(void* address) {
    IN_CONTEXT;
    return release(address, context->id) ? SUCCESS : INVALID_VALUE;
}

API cuMemcpyHtoD_v2(void* to, const void* from, size_t bytes) {
    IN_CONTEXT;
    return owns(to, bytes, context->id) && !owns(from, 1, context->id) ? (std::memcpy(to, from, bytes), SUCCESS) : INVALID_VALUE;
}

API cuMemcpyDtoH_v2(void* to, const void* from, size_t bytes) {
    IN_CONTEXT;
    if (!owns(from, bytes, context->id) || owns(to, 1, context->id)) return INVALID_VALUE;
    std::memcpy(to, from, bytes);
    if (corruptAfter >= 0 && bytes > size_t(corruptAfter)) std::memset(to, 0, bytes);
    return SUCCESS;
}

API cuLaunchKernel(Function* f, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by, unsigned bz,
                   unsigned sharedBytes, void* stream, void** parameters, void** extra) {
    IN_CONTEXT;
    if (!f || f->context != context || stream) return INVALID_HANDLE;
    const uint64_t threads = uint64_t(bx) * by * bz;
    const bool gridFits = gx > 0 && gy > 0 && gz > 0 && gx <= 0x7fffffff && gy <= 65535 && gz <= 65535;
    if (!gridFits || threads == 0 || threads > f->maxThreads || bz > 64 || sharedBytes > 48 * 1024 || extra) return INVALID_VALUE;
    // As on a card, a fault is not the launch's result but that of every later call.
    for (size_t i = 0; i < f->kernel->sizes.size(); i++) {
        void* pointer = f->kernel->isPointer[i] ? *static_cast<void**>(parameters[i]) : nullptr;
        if (pointer && !owns(pointer, 1, context->id)) context->sticky = ILLEGAL_ADDRESS;
    }
    if (!context->sticky) context->sticky = run(*f->kernel, parameters, {gx, gy, gz}, {bx, by, bz}, context->id, reversed);
    return SUCCESS;
}

// The tests' own controls: the order of threads, each card's memory, and a card that garbles long copies.
API standinConfigure(int reverse, size_t bytes, int corrupt) {
    LOCKED;
    return reversed = reverse, capacity = bytes, corruptAfter = corrupt, SUCCESS;
}

extern "C" __attribute__((visibility("default"))) size_t standinBytesHeld(Context* context) {
    LOCKED;
    return bytesHeld(context->id);
}
