/* The tables of a CEC2013 problem. */
#ifndef CUCKOOPT_CEC2013_H
#define CUCKOOPT_CEC2013_H

#include "problems/problem.h"

enum { CEC_FUNCTIONS = 28, CEC_MAX_DIM = 100, CEC_SHIFTS = 5, CEC_MATRICES = 6 };

/* The rows, with t = i / (D - 1) at coordinate i. */
enum {
    CEC_ROW_SHIFTS = CK_ROW_OPTIMUM,
    CEC_ROW_RAMP = CEC_ROW_SHIFTS + CEC_SHIFTS, /* t */
    CEC_ROW_LAMBDA_10,                          /* 10^(t/2) */
    CEC_ROW_LAMBDA_100,                         /* 100^(t/2) */
    CEC_ROW_ELLIPTIC,                           /* 10^(6t) */
    CEC_ROW_POWER,                              /* 2 + floor(4t) */
    CEC_ROW_ORDINAL,                            /* i + 1 */
    CEC_ROW_INVERSE_ROOT,                       /* 1 / sqrt(i + 1) */
    CEC_ROW_MATRICES                            /* D rows for each matrix, holding its columns */
};

#endif
