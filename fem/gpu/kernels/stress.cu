// What is computed from a solution, and whether a design holds together.
#include "element.cuh"

DEVICE void loadModes(double (&modes)[3][8], const double* u, Index nodes, Index at) {
#pragma unroll
    for (int c = 0; c < 3; c++) {
#pragma unroll
        for (int k = 0; k < 8; k++) modes[c][k] = u[Count(c) * volume(nodes) + flat(nodes, at + corner(k))];
#pragma unroll
        for (int i = 0; i < 24; i++) {
            const int bit = 1 << i / 8, k = i % 8;
            if (!(k & bit)) butterfly(modes[c][k], modes[c][k | bit]);
        }
    }
}

// Writes the sum over load cases of weight · slope · vᵀKu. The launch's y axis is the design.
KERNEL sensitivity(double* gradient, const double* slopes, const double* u, const double* v, const double* weights, Level l) {
    const Coefficients<double> coefficients = coefficientsOf<double>(l.elasticity[blockIdx.y]);
    const double unit[1] = {1};
    EACH(voxel, volume(l.cells)) {
        const Index at = position(l.cells, int(voxel));
        double total = 0;
        for (int system = blockIdx.y * l.cases; system < int(blockIdx.y + 1) * l.cases; system++) {
            double modes[3][8], forces[3][8], energy = 0;
            loadModes(modes, u + fieldStart(l.cells, system), nodesOf(l.cells), at);
            elementForces(forces, modes, unit, coefficients);
            if (u != v) loadModes(modes, v + fieldStart(l.cells, system), nodesOf(l.cells), at);
#pragma unroll
            for (int i = 0; i < 24; i++) energy += i % 8 ? forces[i / 8][i % 8] * modes[i / 8][i % 8] : 0;
            total += weights[system] * energy;
        }
        const Count i = Count(blockIdx.y) * volume(l.cells) + voxel;
        gradient[i] = total * slopes[i];
    }
}

// These two take displacements as [system, node, component], and a 6 × 24 matrix per design.
KERNEL stress(double* sigma, const double* u, const double* matrices, Index cells, int cases) {
    const Index nodes = nodesOf(cells);
    const double* matrix = matrices + blockIdx.y / cases * 144;
    u += fieldStart(cells, blockIdx.y), sigma += Count(blockIdx.y) * 6 * volume(cells);
    EACH(voxel, volume(cells)) {
        const Index at = position(cells, int(voxel));
        double sums[6] = {};
        for (int k = 3; k < 24; k++) {
            // Relative to the first corner, so that a large translation does not cost digits.
            double moved = u[3 * Count(flat(nodes, at + corner(k / 3))) + k % 3] - u[3 * Count(flat(nodes, at)) + k % 3];
#pragma unroll
            for (int row = 0; row < 6; row++) sums[row] += matrix[24 * row + k] * moved;
        }
#pragma unroll
        for (int row = 0; row < 6; row++) sigma[6 * voxel + row] = sums[row];
    }
}

KERNEL stressGradient(double* du, const double* dsigma, const double* matrices, Index cells, int cases) {
    const double* matrix = matrices + blockIdx.y / cases * 144;
    du += fieldStart(cells, blockIdx.y), dsigma += Count(blockIdx.y) * 6 * volume(cells);
    EACH(i, fieldStart(cells, 1)) {
        double total = 0;
        for (int own = 0; own < 8; own++) {
            const Index at = position(nodesOf(cells), int(i / 3)) - corner(own);
            for (int row = 0; inside(cells, at) && row < 6; row++) total += matrix[24 * row + 3 * own + i % 3] * dsigma[6 * Count(flat(cells, at)) + row];
        }
        du[i] = total;
    }
}

KERNEL vonMises(double* y, const double* sigma, Count n) {
    EACH(i, n) {
        const double* s = sigma + 6 * i;
        const double a = s[0] - s[1], b = s[1] - s[2], c = s[2] - s[0];
        y[i] = sqrt(0.5 * (a * a + b * b + c * c) + 3 * (s[3] * s[3] + s[4] * s[4] + s[5] * s[5]));
    }
}

KERNEL vonMisesGradient(double* dsigma, const double* dy, const double* sigma, const double* y, Count n) {
    EACH(i, 6 * n) {
        const double* s = sigma + i / 6 * 6;
        const double g = y[i / 6] > 0 ? dy[i / 6] / y[i / 6] : 0;
        dsigma[i] = i % 6 < 3 ? 1.5 * g * (sigma[i] - (s[0] + s[1] + s[2]) / 3) : 3 * g * sigma[i];
    }
}

struct AnchoredLoad {
    int voxels[8], axes;
};

// One block per design spreads the supports' axes through its solid voxels until nothing changes. Bits are only ever
// set, and only by a voxel's own thread, so the order of threads cannot change the end.
KERNEL connected(double* y, volatile unsigned char* held, const double* density, const AnchoredLoad* loads, const int* starts, Index cells) {
    const int voxels = volume(cells);
    held += Count(blockIdx.x) * voxels, density += Count(blockIdx.x) * voxels;
    for (int v = threadIdx.x; v < voxels; v += THREADS) {
        if (!(density[v] > 0.5)) held[v] = 0;
    }
    __syncthreads();
    for (int changed = 1; changed; changed = __syncthreads_or(changed)) {
        changed = 0;
        for (int v = threadIdx.x; v < voxels; v += THREADS) {
            int axes = held[v];
            if (axes == 7 || !(density[v] > 0.5)) continue;
            for (int face = 0; face < 6; face++) {
                Index step = corner(1 << face / 2), at = face % 2 ? position(cells, v) + step : position(cells, v) - step;
                if (inside(cells, at)) axes |= held[flat(cells, at)];
            }
            if (axes != held[v]) held[v] = axes, changed = 1;
        }
    }
    int loose = 0;
    for (int i = starts[blockIdx.x] + threadIdx.x; i < starts[blockIdx.x + 1]; i += THREADS) {
        int missing = loads[i].axes;
        for (int k = 0; k < 8; k++) {
            if (loads[i].voxels[k] >= 0) missing &= ~held[loads[i].voxels[k]];
        }
        loose |= missing;
    }
    loose = __syncthreads_or(loose);
    if (threadIdx.x == 0) y[blockIdx.x] = !loose;
}
