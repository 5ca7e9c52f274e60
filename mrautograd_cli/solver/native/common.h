/* Scratch memory and small helpers for the stages of core.c. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core.h"

#if defined(__GNUC__)
/* Everything is inlined into the entry points, so each is compiled for its own instructions. */
#define STAGE static inline __attribute__((always_inline))
#define SIMD _Pragma("omp simd")
#define PRAGMA(text) _Pragma(#text)
#define SIMD_REDUCE(clauses) PRAGMA(omp simd clauses)
#else
#define STAGE static inline
#define SIMD
#define SIMD_REDUCE(clauses)
#endif

#define TINY 1e-150
#define LANES 4

STAGE double lesser(double a, double b) { return a < b ? a : b; }
STAGE double greater(double a, double b) { return a > b ? a : b; }
STAGE double square(double a) { return a * a; }
STAGE double norm2(double x, double y, double z) { return x * x + y * y + z * z; }
STAGE double dot(const double *a, const double *b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

typedef struct {
    double *data;
    size_t size;
} Buffer;

/* Keeps the contents. Returns NULL when memory runs out. */
STAGE double *reserve(Buffer *buffer, size_t size) {
    if (size > buffer->size) {
        size += size / 4;
        double *grown = realloc(buffer->data, size * sizeof(double));
        if (!grown) return NULL;
        *buffer = (Buffer){grown, size};
    }
    return buffer->data;
}

/* A row length that keeps rows from falling on the same cache sets. */
STAGE size_t row_length(size_t count) { return (count + 8 + 15) / 16 * 16 + 8; }
