// Kernels with the mistakes that the stand-in must catch, for its own tests.
#include "common.cuh"

KERNEL faultyBarrier(float* y) {
    if (threadIdx.x < 100) __syncthreads();
    y[0] = 1;
}

KERNEL faultyShuffle(float* y) {
    if (threadIdx.x % 2) y[0] = __shfl_down_sync(0xffffffffu, 1.0f, 1);
}

// Reads its neighbour's value without a barrier.
KERNEL faultyRace(float* y) {
    __shared__ float values[THREADS];
    values[threadIdx.x] = 1;
    if (threadIdx.x > 0) y[threadIdx.x] = values[threadIdx.x - 1];
}

KERNEL faultyBounds(float* y) { y[threadIdx.x + 1] = 1; }
