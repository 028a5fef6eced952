// Functions of each value, and the optimizers' steps.
#include "common.cuh"

// As backend.UnaryOp and backend.BinaryOp.
enum Unary { AFFINE, CLAMP, POWER, EXP, LOG, SIGMOID, TANH, SOFTPLUS, RELU, ABS, ABOVE, PROJECT, ASINH, SIN };
enum Binary { ADD, SUB, MUL, DIV, EQUAL, SMALLER, LARGER };

template <class T> DEVICE T sigmoid(T x) { return 1 / (1 + exp(-x)); }

// Unlike fmax and fmin, these keep NaN.
template <class T> DEVICE T atLeast(T x, T lo) { return x < lo ? lo : x; }
template <class T> DEVICE T atMost(T x, T hi) { return x > hi ? hi : x; }

template <class T> DEVICE T value(int op, T x, T a, T b) {
    switch (op) {
        case AFFINE: return a * x + b;
        case CLAMP: return atMost(atLeast(x, a), b);
        case POWER: return a == 2 ? x * x : a == 3 ? x * x * x : a == T(0.5) ? sqrt(x) : pow(x, a);
        case EXP: return exp(x);
        case LOG: return atLeast(log(x), a);
        case SIGMOID: return sigmoid(x);
        case TANH: return tanh(x);
        case SOFTPLUS: return atLeast(x, T(0)) + log1p(exp(-fabs(x)));
        case RELU: return atLeast(x, T(0));
        case ABS: return fabs(x);
        case ABOVE: return x > a;
        case PROJECT: return (tanh(a * b) + tanh(a * (x - b))) / (tanh(a * b) + tanh(a * (1 - b)));
        case ASINH: return asinh(x);
        default: return sin(x + a);
    }
}

template <class T> DEVICE T slope(int op, T x, T y, T a, T b) {
    switch (op) {
        case AFFINE: return a;
        case CLAMP: return x == y;
        case POWER: return x == 0 ? T(a == 1) : a * y / x;
        case EXP: return y;
        case LOG: return y <= a ? 0 : 1 / x;
        case SIGMOID: return y * (1 - y);
        case TANH: return 1 - y * y;
        case SOFTPLUS: return sigmoid(x);
        case RELU: return y > 0;
        case ABS: return T(x > 0) - T(x < 0);
        case PROJECT: {
            T e = exp(-2 * a * fabs(x - b));
            return 4 * a * e / ((1 + e) * (1 + e) * (tanh(a * b) + tanh(a * (1 - b))));
        }
        case ASINH: return 1 / sqrt(1 + x * x);
        default: return cos(x + a);
    }
}

template <class T> DEVICE void fill(T* y, double constant, Count n) {
    EACH(i, n) y[i] = T(constant);
}
BOTH_PRECISIONS(fill, (T* y, double constant, Count n), (y, constant, n))

template <class T> DEVICE void convert(T* y, const void* x, int fromDouble, Count n) {
    EACH(i, n) y[i] = fromDouble ? T(static_cast<const double*>(x)[i]) : T(static_cast<const float*>(x)[i]);
}
BOTH_PRECISIONS(convert, (T* y, const void* x, int fromDouble, Count n), (y, x, fromDouble, n))

template <class T> DEVICE void unary(T* y, const T* x, int op, double a, double b, Count n) {
    EACH(i, n) y[i] = value(op, x[i], T(a), T(b));
}
BOTH_PRECISIONS(unary, (T* y, const T* x, int op, double a, double b, Count n), (y, x, op, a, b, n))

template <class T> DEVICE void unaryGradient(T* dx, const T* dy, const T* x, const T* y, int op, double a, double b, Count n) {
    EACH(i, n) dx[i] = dy[i] * slope(op, x[i], y[i], T(a), T(b));
}
BOTH_PRECISIONS(unaryGradient, (T* dx, const T* dy, const T* x, const T* y, int op, double a, double b, Count n),
                (dx, dy, x, y, op, a, b, n))

template <class T> DEVICE T pairValue(int op, T a, T b) {
    switch (op) {
        case ADD: return a + b;
        case SUB: return a - b;
        case MUL: return a * b;
        case DIV: return a / b;
        case SMALLER: return a < b || a != a ? a : b;
        case LARGER: return a > b || a != a ? a : b;
        default: return a == b;
    }
}

template <class T> DEVICE void binary(T* z, const T* x, const T* y, int op, Count n) {
    EACH(i, n) z[i] = pairValue(op, x[i], y[i]);
}
BOTH_PRECISIONS(binary, (T* z, const T* x, const T* y, int op, Count n), (z, x, y, op, n))

struct AdamStep {
    double beta1, beta2, rate, epsilon, keep;
};

template <class T> DEVICE void adam(T* x, const T* gradient, T* mean, T* square, AdamStep s, Count n) {
    const T beta1 = T(s.beta1), beta2 = T(s.beta2), rate = T(s.rate), epsilon = T(s.epsilon), keep = T(s.keep);
    EACH(i, n) {
        T g = gradient[i], m = beta1 * mean[i] + (1 - beta1) * g, v = beta2 * square[i] + (1 - beta2) * g * g;
        mean[i] = m;
        square[i] = v;
        x[i] = keep * x[i] - rate * m / (sqrt(v) + epsilon);
    }
}
BOTH_PRECISIONS(adam, (T* x, const T* gradient, T* mean, T* square, AdamStep s, Count n), (x, gradient, mean, square, s, n))

// A design's bracket on the logarithm of the optimality step's scale.
struct Search {
    double lo, hi, budget;
};

KERNEL optimalityTarget(double* gradient, const double* x, const double* cost, Count n) {
    EACH(i, n) gradient[i] = x[i] * sqrt(atLeast(-gradient[i], 0.0) / atLeast(cost[i], 1e-200));
}

// Tries the middle of each design's bracket. The launch's y axis is the design.
KERNEL optimalityTry(double* y, double* partials, const double* x, const double* target, const double* cost,
                     const Search* searches, double move, Count voxels) {
    const double scale = exp((searches[blockIdx.y].lo + searches[blockIdx.y].hi) / 2);
    double used = 0;
    EACH(voxel, voxels) {
        Count i = blockIdx.y * voxels + voxel;
        double now = x[i], next = atLeast(atMost(scale * target[i], atMost(now + move, 1.0)), atLeast(now - move, 0.0));
        y[i] = next;
        used += cost[i] * (next - now);
    }
    used = blockSum(used);
    if (threadIdx.x == 0) partials[blockIdx.y * gridDim.x + blockIdx.x] = used;
}

KERNEL optimalityBisect(Search* searches, const double* partials, int blocks) {
    double used = sumOf(partials + Count(blockIdx.x) * blocks, blocks, 1);
    if (threadIdx.x == 0) {
        Search& s = searches[blockIdx.x];
        (used > s.budget ? s.hi : s.lo) = (s.lo + s.hi) / 2;
    }
}
