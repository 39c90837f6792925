/* The choice of instruction set. Each object keeps its own, so there is no global state. */
#ifndef CUCKOOPT_DISPATCH_H
#define CUCKOOPT_DISPATCH_H

#include "cuckoopt.h"
#include "simd/random.h"

typedef enum { CK_GENERIC, CK_AVX2, CK_AVX512 } ck_instruction_set;

/* For a symbol that is compiled once per instruction set: declares its variants, and lists their
 * addresses in the order of ck_instruction_set. */
#define CK_DECLARE_VARIANTS(type, name) extern type name##_generic, name##_avx2, name##_avx512
#if defined(__x86_64__)
#define CK_VARIANTS(name) {&name##_generic, &name##_avx2, &name##_avx512}
#else
#define CK_VARIANTS(name) {&name##_generic}
#endif

CK_DECLARE_VARIANTS(const ck_random_kernels, ck_random);

typedef struct {
    const char *name;
    ck_instruction_set set;
    const ck_random_kernels *random;
} ck_simd;

/* The set that CUCKOOPT_SIMD names, or else the widest that the processor has. */
cuckoopt_status ck_simd_select(const ck_simd **simd, cuckoopt_error *error);

#endif
