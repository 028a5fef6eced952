// The element in the Hadamard basis, and the data of the solver. internal/solver/hex explains the mathematics.
//
// A system is one load case of one design; the launch's y axis runs over systems, or over designs where nothing
// depends on the load. Nodal fields are [system, component, node], and moments [design, moment, voxel].
#pragma once
#include "common.cuh"

constexpr int MOMENTS = 23;

// Per axis: a mode's slope, and that slope times the volume times lambda and mu.
struct Elasticity {
    double slope[3], bulk[3], shear[3];
    // Incompatible modes put a uniform element's linear terms of the stress in plane stress. There they have their own
    // bulk, and keep a share of 0 of their tractions across the term's axis. A plain element keeps 1.
    double linearBulk[3], traction;
};

// A system's conjugate gradients. The residual is stored over the load's norm.
struct State {
    double norm, target, scale, projected, beta, step, active, iterations, sums[3];
};

struct Level {
    const float *moments, *springs, *inverse;
    const Elasticity* elasticity;  // per design
    const State* states;           // null where the launch runs over designs
    Index cells;
    int cases;
};

DEVICE int designOf(const Level& l) { return blockIdx.y / l.cases; }
DEVICE bool resting(const Level& l) { return l.states && l.states[blockIdx.y].active == 0; }
DEVICE Count fieldStart(Index cells, int field) { return Count(field) * 3 * volume(nodesOf(cells)); }

// The place in hex.Moments of the product of two monomials: the order in which products first occur.
__host__ __device__ constexpr int powers(int s, int t) {
    return (s & 1) + (t & 1) + 3 * ((s >> 1 & 1) + (t >> 1 & 1)) + 9 * ((s >> 2) + (t >> 2));
}

__host__ __device__ constexpr int momentIndex(int s, int t) {
    int seen = 0, count = 0;
    for (int pair = 0; pair < 49; pair++) {
        int code = powers(pair / 7, pair % 7);
        if (code == powers(s, t)) break;
        if (!(seen >> code & 1)) seen |= 1 << code, count++;
    }
    return count;
}

// Unrolls a loop with an index that is a constant expression.
template <int N> struct Constant {
    static constexpr int value = N;
};

template <int N, class F> DEVICE void unrolled(const F& body) {
    if constexpr (N > 0) {
        unrolled<N - 1>(body);
        body(Constant<N - 1>());
    }
}

template <class T> struct Coefficients {
    T slope[3], bulk[3], shear[3], linearBulk[3], traction;
};

template <class T> DEVICE Coefficients<T> coefficientsOf(const Elasticity& e) {
    Coefficients<T> c;
#pragma unroll
    for (int a = 0; a < 3; a++) {
        c.slope[a] = T(e.slope[a]);
        c.bulk[a] = T(e.bulk[a]);
        c.shear[a] = T(e.shear[a]);
        c.linearBulk[a] = T(e.linearBulk[a]);
    }
    c.traction = T(e.traction);
    return c;
}

__host__ __device__ constexpr int degreeOf(int monomial) { return (monomial & 1) + (monomial >> 1 & 1) + (monomial >> 2); }

// Takes the modes of the displacement to those of the force. With COUNT = 1 the element is uniform, the monomials are
// orthogonal, and all but 45 couplings drop out at compile time. Only such an element can have incompatible modes.
template <class T, int COUNT> DEVICE void elementForces(T (&f)[3][8], const T (&u)[3][8], const T (&moments)[COUNT], const Coefficients<T>& c) {
    T pressure[7] = {};
#pragma unroll
    for (int i = 0; i < 24; i++) f[i / 8][i % 8] = 0;
#pragma unroll
    for (int i = 0; i < 21; i++) {
        const int monomial = i / 3, axis = i % 3;
        const T bulk = COUNT == 1 && degreeOf(monomial) == 1 ? c.linearBulk[axis] : c.bulk[axis];
        if (!(monomial >> axis & 1)) pressure[monomial] += bulk * u[axis][monomial | 1 << axis];
    }
    unrolled<6>([&](auto component) {
        constexpr int n = decltype(component)::value, I = n < 3 ? n : n == 3 ? 1 : 0, J = n < 3 ? n : n == 5 ? 1 : 2;
        T stress[7];
#pragma unroll
        for (int t = 0; t < 7; t++) {
            stress[t] = I == J ? pressure[t] : 0;
            if (!(t >> J & 1)) stress[t] += c.shear[J] * u[I][t | 1 << J];
            if (!(t >> I & 1)) stress[t] += c.shear[I] * u[J][t | 1 << I];
        }
        unrolled<7>([&](auto test) {
            constexpr int S = decltype(test)::value, degree = degreeOf(S);
            if constexpr (!((S >> I) & (S >> J) & 1)) {
                T work = 0;
                if constexpr (COUNT == 1) {
                    T weight = moments[0] * T(degree == 0 ? 1.0 : degree == 1 ? 1.0 / 3 : 1.0 / 9);
                    if constexpr (S == 1 << I || S == 1 << J) weight *= c.traction;
                    work = stress[S] * weight;
                } else {
                    unrolled<7>([&](auto term) {
                        constexpr int t = decltype(term)::value, m = momentIndex(S, t);
                        if constexpr (I == J || !((t >> I) & (t >> J) & 1)) work += stress[t] * moments[m];
                    });
                }
                if constexpr (!(S >> J & 1)) f[I][S | 1 << J] += c.slope[J] * work;
                if constexpr (I != J && !(S >> I & 1)) f[J][S | 1 << I] += c.slope[I] * work;
            }
        });
    });
}

// Replaces a lower and an upper value by their sum and difference, and back (transposed).
template <class T> DEVICE void butterfly(T& lower, T& upper) {
    T sum = upper + lower;
    upper -= lower;
    lower = sum;
}

template <class T> DEVICE void butterflyBack(T& sum, T& difference) {
    T lower = sum - difference;
    difference += sum;
    sum = lower;
}
