#include "simd/dispatch.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "error.h"

static const ck_simd sets[] = {
    {"generic", CK_GENERIC, &ck_random_generic},
#if defined(__x86_64__)
    {"avx2", CK_AVX2, &ck_random_avx2},
    {"avx512", CK_AVX512, &ck_random_avx512},
#endif
};

/* A processor that has one set has all the narrower ones. */
static ck_instruction_set widest_set(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
        return avx512 ? CK_AVX512 : CK_AVX2;
    }
#endif
    return CK_GENERIC;
}

cuckoopt_status ck_simd_select(const ck_simd **simd, cuckoopt_error *error) {
    static const char *const choices[] = {"generic", "generic or avx2", "generic, avx2 or avx512"};
    ck_instruction_set widest = widest_set();
    const char *wanted = getenv("CUCKOOPT_SIMD");
    if (!wanted || !*wanted) wanted = sets[widest].name;
    for (size_t i = 0; i <= widest; i++)
        if (strcmp(wanted, sets[i].name) == 0) {
            *simd = &sets[i];
            return CUCKOOPT_OK;
        }
    return ck_refuse(error, "CUCKOOPT_SIMD must be %s on this processor, not '%.40s'",
                     choices[widest], wanted);
}

cuckoopt_status cuckoopt_simd(const char **name, cuckoopt_error *error) {
    if (!name) return ck_refuse(error, "name must not be NULL");
    const ck_simd *simd = &sets[CK_GENERIC];
    cuckoopt_status status = ck_simd_select(&simd, error);
    if (status == CUCKOOPT_OK) *name = simd->name;
    return status;
}
