/* Reporting errors to the caller. */
#ifndef CUCKOOPT_ERROR_H
#define CUCKOOPT_ERROR_H

#include "cuckoopt.h"

/* To MinGW's GCC, plain "printf" means an old dialect with no %zu. */
#if defined(__MINGW32__) && !defined(__clang__)
#define CK_PRINTF gnu_printf
#else
#define CK_PRINTF printf
#endif

/* Writes the message, unless `error` is NULL, and returns `status`. */
__attribute__((format(CK_PRINTF, 3, 4))) cuckoopt_status ck_fail(cuckoopt_error *error,
                                                                 cuckoopt_status status,
                                                                 const char *format, ...);

#define ck_refuse(error, ...) ck_fail(error, CUCKOOPT_ERROR_ARGUMENT, __VA_ARGS__)
#define ck_out_of_memory(error) ck_fail(error, CUCKOOPT_ERROR_MEMORY, "out of memory")

#endif
