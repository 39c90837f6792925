/* The tables of a classic problem. */
#ifndef CUCKOOPT_CLASSIC_H
#define CUCKOOPT_CLASSIC_H

#include "problems/problem.h"

enum { CLASSIC_FUNCTIONS = 24 };

enum {
    CLASSIC_ROW_POWER = CK_ROW_OPTIMUM + 1, /* i + 2, at coordinate i */
    CLASSIC_ROW_INVERSE_ROOT,               /* 1 / sqrt(i + 1) */
    CLASSIC_ROWS
};

#endif
