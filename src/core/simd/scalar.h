/* Scalar functions that, unlike the C library's, give the same bits on every platform. */
#ifndef CUCKOOPT_SCALAR_H
#define CUCKOOPT_SCALAR_H

double ck_exp(double x);
double ck_log(double x);

#endif
