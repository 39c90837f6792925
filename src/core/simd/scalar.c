#include "simd/scalar.h"

#include "simd/exponential.h"

double ck_exp(double x) {
    return vexp(splat(x))[0];
}

double ck_log(double x) {
    return vlog(splat(x))[0];
}
