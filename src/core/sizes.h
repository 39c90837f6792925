/* Size limits. Each is checked before anything is allocated. */
#ifndef CUCKOOPT_SIZES_H
#define CUCKOOPT_SIZES_H

enum {
    CK_MAX_DIM = 100000,
    CK_MAX_POPULATION = 100000,
    CK_MAX_GUIDED_DIM = 200,
    CK_MAX_GUIDED_NESTS = 600,
    CK_MAX_POINTS = 10000000,      /* pending trials, or starting points */
    CK_MAX_COORDINATES = 200000000 /* points times variables, for those and for the nests */
};

/* Doubles hold whole numbers up to this, and the halves between them. */
#define CK_MAX_WHOLE 1000000000000000

#endif
