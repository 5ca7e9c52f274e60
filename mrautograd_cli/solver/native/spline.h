/* The C² cubic spline, with not-a-knot ends at each corner. */
#define ROUGHNESS 0.01
#define STALL 0.4

typedef struct {
    int count;
    const double *knots;
    double *point[3], *slope[3], *secant[3], *width;
} Spline;

STAGE int is_evenly_sampled(const Spline *s) {
    const double *x = s->secant[0], *y = s->secant[1], *z = s->secant[2];
    double rough = s->count <= 4;
    SIMD_REDUCE(reduction(+ : rough))
    for (int i = 0; i < s->count - 4; i++) {
        double bx = x[i + 2] - x[i + 1], by = y[i + 2] - y[i + 1], bz = z[i + 2] - z[i + 1];
        double high = norm2(x[i + 3] - x[i] - 3 * bx, y[i + 3] - y[i] - 3 * by,
                            z[i + 3] - z[i] - 3 * bz);
        double scale = greater(norm2(x[i + 1], y[i + 1], z[i + 1]), norm2(bx, by, bz));
        double third = norm2(bx - x[i + 1] + x[i], by - y[i + 1] + y[i], bz - z[i + 1] + z[i]);
        rough += high < ROUGHNESS * ROUGHNESS * scale ? 0.0 : 1.0;
        rough += third < STALL * STALL * scale ? 0.0 : 1.0;
    }
    return rough == 0;
}

/* The slopes of the points first..last, by the Thomas algorithm. */
STAGE void fit_stretch(const Spline *s, int first, int last, double *upper) {
    const double *h = s->width;
    double m[3], h0 = h[first];
    if (last - first < 3) { /* a line or a parabola */
        for (int a = 0; a < 3; a++) {
            const double *d = s->secant[a];
            double bend = (d[last - 1] - d[first]) / (h0 + h[last - 1]);
            s->slope[a][first + 1] = d[first] + bend * h0;
            s->slope[a][first] = d[first] - bend * h0;
            s->slope[a][last] = d[last - 1] + bend * h[last - 1];
        }
        return;
    }
    double h1 = h[first + 1], ratio = upper[first] = (h0 + h1) / h1, pivot = 0;
    for (int a = 0; a < 3; a++) {
        const double *d = s->secant[a] + first;
        m[a] = ((3 * h0 + 2 * h1) * h1 * d[0] + h0 * h0 * d[1]) / ((h0 + h1) * h1);
        s->slope[a][first] = m[a];
    }
    /* With even knots the pivot soon stops changing, which spares a chain of divisions. */
    int settled = s->knots ? last : first + 32;
    for (int i = first + 1; i < last; i++) {
        double left = h[i - 1], right = h[i];
        if (i < settled) {
            pivot = 1 / (2 * (left + right) - right * ratio);
            ratio = left * pivot;
        }
        upper[i] = ratio;
        double lower = right * pivot;
        for (int a = 0; a < 3; a++) {
            const double *d = s->secant[a] + i;
            s->slope[a][i] = m[a] = 3 * (lower * d[-1] + ratio * d[0]) - lower * m[a];
        }
    }
    h0 = h[last - 1], h1 = h[last - 2];
    for (int a = 0; a < 3; a++) {
        const double *d = s->secant[a] + last;
        double known = ((3 * h0 + 2 * h1) * h1 * d[-1] + h0 * h0 * d[-2]) / (h0 + h1);
        s->slope[a][last] = m[a] = (known - (h0 + h1) * m[a]) / (h1 - (h0 + h1) * ratio);
    }
    for (int i = last - 1; i >= first; i--) {
        double share = upper[i];
        for (int a = 0; a < 3; a++) s->slope[a][i] = m[a] = s->slope[a][i] - share * m[a];
    }
}

STAGE int fit_spline(Spline *s, const mrag_path *path, Buffer *memory) {
    const int n = s->count = path->count;
    size_t row = row_length(n);
    double *data = reserve(memory, 11 * row);
    if (!data) return MRAG_NO_MEMORY;
    const double *knots = s->knots = path->knots, *given = path->points;
    double *h = s->width = data + 9 * row;
    SIMD for (int i = 0; i < n - 1; i++) h[i] = 1;
    if (knots) {
        SIMD for (int i = 0; i < n - 1; i++) h[i] = knots[i + 1] - knots[i];
    }
    SIMD for (int i = 0; i < n; i++) {
        data[i] = given[3 * i], data[row + i] = given[3 * i + 1];
        data[2 * row + i] = given[3 * i + 2];
    }
    for (int a = 0; a < 3; a++) {
        double *k = s->point[a] = data + a * row, *d = s->secant[a] = data + (3 + a) * row;
        s->slope[a] = data + (6 + a) * row;
        SIMD for (int i = 0; i < n - 1; i++) d[i] = k[i + 1] - k[i];
        if (knots) {
            SIMD for (int i = 0; i < n - 1; i++) d[i] /= h[i] > 0 ? h[i] : 1.0;
        }
    }
    if (!knots && !is_evenly_sampled(s)) return MRAG_ROUGH;
    for (int first = 0, last; first < n - 1; first = last + 1) {
        last = knots ? first + 1 : n - 1;
        while (last < n - 1 && h[last] > 0) last++;
        fit_stretch(s, first, last, data + 10 * row);
    }
    return MRAG_SOLVED;
}

STAGE int interval_of(const Spline *s, double place) {
    return place < s->count - 2 ? (int)greater(place, 0) : s->count - 2;
}

/* Position and first two derivatives at the fraction x of interval i. */
STAGE void evaluate(const Spline *s, int i, double x, double *k, double *first, double *second) {
    for (int a = 0; a < 3; a++) {
        double before = s->slope[a][i], after = s->slope[a][i + 1], d = s->secant[a][i];
        double sq = 3 * d - 2 * before - after, cube = before + after - 2 * d;
        if (k) k[a] = s->point[a][i] + s->width[i] * x * (before + x * (sq + x * cube));
        first[a] = before + x * (2 * sq + 3 * x * cube);
        if (second) second[a] = (2 * sq + 6 * x * cube) / s->width[i];
    }
}
