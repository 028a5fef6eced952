// Building the coarse levels, moving between them, and solving on the last.
#include "element.cuh"

DEVICE Index doubled(Index at, Index halved) { return {at.x << halved.x, at.y << halved.y, at.z << halved.z}; }

// A modulus that is not positive becomes NaN, which the first residual reports.
KERNEL moduli(double* exact, float* rounded, const double* given, Count n) {
    EACH(i, n) {
        double e = given[i];
        exact[i] = e > 0 ? e : sqrt(e - 1);
        rounded[i] = float(e);
    }
}

// Gives each coarse element its moments. weights is [child, source, moment].
KERNEL averageMoments(float* coarse, const float* fine, const float* weights, Index coarseCells, Index fineCells, Index halved, int sources) {
    coarse += Count(blockIdx.y) * MOMENTS * volume(coarseCells);
    fine += Count(blockIdx.y) * sources * volume(fineCells);
    EACH(element, volume(coarseCells)) {
        float moments[MOMENTS] = {};
        for (int child = 0; child < 8; child++) {
            Index at = doubled(position(coarseCells, int(element)), halved) + corner(child);
            for (int source = 0; inside(fineCells, at) && source < sources; source++) {
                float value = fine[Count(source) * volume(fineCells) + flat(fineCells, at)];
#pragma unroll
                for (int m = 0; m < MOMENTS; m++) moments[m] += weights[(child * sources + source) * MOMENTS + m] * value;
            }
        }
#pragma unroll
        for (int m = 0; m < MOMENTS; m++) coarse[Count(m) * volume(coarseCells) + element] = moments[m];
    }
}

// The 24 × 24 entries of an element's matrix as sparse sums over its moments. Designs of one material share a table.
template <class T> struct Entries {
    const int *start, *moment, *table;
    const T* weights;
    int terms, moments;
};

// Assembles the 3 × 3 block that couples a node to its neighbour at an offset.
template <class T> DEVICE void couple(T (&block)[9], const Level& l, const Entries<T>& e, Index node, Index offset) {
    const T* weights = e.weights + Count(e.table[blockIdx.y]) * e.terms;
    const float* moments = l.moments + Count(blockIdx.y) * e.moments * volume(l.cells);
    for (int own = 0; own < 8; own++) {
        Index element = node - corner(own), other = corner(own) + offset;
        if (!inside(l.cells, element) || !inside({2, 2, 2}, other)) continue;
#pragma unroll
        for (int i = 0; i < 9; i++) {
            int entry = 24 * (3 * own + i / 3) + 3 * (other.x + 2 * other.y + 4 * other.z) + i % 3;
            for (int t = e.start[entry]; t < e.start[entry + 1]; t++) {
                block[i] += weights[t] * moments[Count(e.moment[t]) * volume(l.cells) + flat(l.cells, element)];
            }
        }
    }
}

// Inverts each row's sum of magnitudes, which bounds the smoother's eigenvalues by 1.
KERNEL invertRowSums(float* inverse, const float* movable, Level l, Entries<float> entries) {
    const Index nodes = nodesOf(l.cells);
    EACH(node, volume(nodes)) {
        float sums[3] = {};
        for (int n = 0; n < 27; n++) {
            float block[9] = {};
            couple(block, l, entries, position(nodes, int(node)), position({3, 3, 3}, n) - Index{1, 1, 1});
#pragma unroll
            for (int i = 0; i < 9; i++) sums[i / 3] += fabs(block[i]);
        }
#pragma unroll
        for (int c = 0; c < 3; c++) {
            Count i = fieldStart(l.cells, blockIdx.y) + Count(c) * volume(nodes) + node;
            inverse[i] = movable[i] > 0 ? 1 / (sums[c] + (l.springs ? l.springs[i] : 0)) : 0;
        }
    }
}

// Gives each held component on the border of a support the stiffness that ties it to free ones.
KERNEL supportSprings(float* springs, const float* movable, Level l, Entries<float> entries, double factor) {
    const Index nodes = nodesOf(l.cells);
    springs += fieldStart(l.cells, blockIdx.y), movable += fieldStart(l.cells, blockIdx.y);
    EACH(i, 3 * Count(volume(nodes))) {
        const int c = int(i / volume(nodes));
        float stiffness = 0;
        for (int own = 0; movable[i] == 0 && own < 8; own++) {
            Index element = position(nodes, int(i % volume(nodes))) - corner(own);
            bool reaches = false;
            for (int other = 0; inside(l.cells, element) && other < 8; other++) {
                reaches |= movable[Count(c) * volume(nodes) + flat(nodes, element + corner(other))] > 0;
            }
            if (reaches) stiffness += l.moments[Count(blockIdx.y) * volume(l.cells) + flat(l.cells, element)];
        }
        springs[i] = float(factor) * stiffness * entries.weights[Count(entries.table[blockIdx.y]) * entries.terms + entries.start[25 * c]];
    }
}

// The transpose of prolong.
KERNEL restrictField(float* coarse, const float* fine, Level l, Index fineCells, Index halved) {
    if (resting(l)) return;
    const Index nodes = nodesOf(l.cells), fineNodes = nodesOf(fineCells);
    coarse += fieldStart(l.cells, blockIdx.y), fine += fieldStart(fineCells, blockIdx.y);
    EACH(i, 3 * Count(volume(nodes))) {
        const Index centre = doubled(position(nodes, int(i % volume(nodes))), halved);
        const float* component = fine + i / volume(nodes) * volume(fineNodes);
        float total = 0;
        for (int x = -halved.x; x <= halved.x; x++)
            for (int y = -halved.y; y <= halved.y; y++)
                for (int z = -halved.z; z <= halved.z; z++) {
                    Index at = centre + Index{x, y, z};
                    if (inside(fineNodes, at)) total += (x ? 0.5f : 1) * (y ? 0.5f : 1) * (z ? 0.5f : 1) * component[flat(fineNodes, at)];
                }
        coarse[i] = total;
    }
}

// Adds the trilinear interpolation of a coarse field to the free components of level l's.
KERNEL prolong(float* fine, const float* coarse, Level l, Index coarseCells, Index halved) {
    if (resting(l)) return;
    const Index nodes = nodesOf(l.cells), coarseNodes = nodesOf(coarseCells);
    fine += fieldStart(l.cells, blockIdx.y), coarse += fieldStart(coarseCells, blockIdx.y);
    EACH(i, 3 * Count(volume(nodes))) {
        const Index at = position(nodes, int(i % volume(nodes)));
        const float* component = coarse + i / volume(nodes) * volume(coarseNodes);
        float total = 0;
#pragma unroll
        for (int side = 0; side < 8; side++) {
            Index up = corner(side);
            total += component[flat(coarseNodes, {(at.x + (up.x & halved.x)) >> halved.x, (at.y + (up.y & halved.y)) >> halved.y,
                                                  (at.z + (up.z & halved.z)) >> halved.z})];
        }
        if (l.inverse[fieldStart(l.cells, designOf(l)) + i] > 0) fine[i] += total / 8;
    }
}

KERNEL relaxFromZero(float* x, const float* b, Level l, double weight) {
    if (resting(l)) return;
    const Count system = fieldStart(l.cells, blockIdx.y), design = fieldStart(l.cells, designOf(l));
    EACH(i, fieldStart(l.cells, 1)) x[system + i] = float(weight) * l.inverse[design + i] * b[system + i];
}

// The last level has at most THREADS components. One block assembles its matrix and inverts it by Gauss-Jordan
// elimination, so that each cycle needs only a product. Thread i owns column i.
KERNEL invertLast(double* matrices, const float* movable, Level l, Entries<double> entries) {
    __shared__ double column[THREADS];
    const Index nodes = nodesOf(l.cells);
    const int count = volume(nodes), n = 3 * count, i = threadIdx.x;
    double* a = matrices + Count(blockIdx.y) * n * n;
    movable += fieldStart(l.cells, blockIdx.y);
    for (int pair = i; pair < count * count; pair += THREADS) {
        double block[9] = {};
        Index from = position(nodes, pair / count);
        couple(block, l, entries, from, position(nodes, pair % count) - from);
#pragma unroll
        for (int k = 0; k < 9; k++) {
            int row = k / 3 * count + pair / count, col = k % 3 * count + pair % count;
            double spring = row == col && l.springs ? l.springs[fieldStart(l.cells, blockIdx.y) + row] : 0;
            a[row * n + col] = movable[row] > 0 && movable[col] > 0 ? block[k] + spring : 0;
        }
    }
    __syncthreads();
    const double diagonal = i < n ? a[i * n + i] : 0;
    for (int k = 0; k < n; k++) {
        if (i < n) column[i] = a[i * n + k];
        // A pivot lost to rounding is replaced by its diagonal entry, as on the CPU.
        if (i == k && column[k] <= 1e-14 * diagonal) column[k] = diagonal;
        __syncthreads();
        if (i < n && column[k] != 0) {
            double scaled = (i == k ? 1 : a[k * n + i]) / column[k];
            for (int row = 0; row < n; row++) a[row * n + i] = row == k ? scaled : (i == k ? 0 : a[row * n + i]) - column[row] * scaled;
        }
        __syncthreads();
    }
}

KERNEL solveLast(float* x, const float* b, const double* matrices, Level l) {
    const int n = 3 * volume(nodesOf(l.cells)), i = threadIdx.x;
    if (resting(l) || i >= n) return;
    const double* inverse = matrices + Count(designOf(l)) * n * n;
    double total = 0;
    for (int k = 0; k < n; k++) total += inverse[k * n + i] * b[fieldStart(l.cells, blockIdx.y) + k];
    x[fieldStart(l.cells, blockIdx.y) + i] = float(total);
}
