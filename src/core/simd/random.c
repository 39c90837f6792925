#include "simd/random.h"

#include "simd/scalar.h"

uint64_t ck_splitmix(uint64_t seed, uint64_t index) {
    uint64_t z = seed + (index + 1) * CK_SPLITMIX_STEP;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

void ck_stream_seed(ck_stream *stream, uint64_t seed) {
    for (size_t lane = 0; lane < CK_STREAM_LANES; lane++)
        for (size_t word = 0; word < 4; word++)
            stream->state[word][lane] = ck_splitmix(seed, 4 * lane + word);
}

/* Stirling's series, to 1e-12, for a positive x. */
static double log_gamma(double x) {
    double product = 1;
    for (; x < 20; x++) product *= x;
    const double half_log_tau = 0.9189385332046728, r = 1 / (x * x);
    const double series = (1.0 / 12 - r * (1.0 / 360 - r / 1260)) / x;
    return (x - 0.5) * ck_log(x) - x + half_log_tau + series - ck_log(product);
}

double ck_mantegna_sigma(double beta) {
    const double log_pi = 1.1447298858494002, log_two = 0.6931471805599453;
    const double log_sine = log_pi - log_gamma(beta / 2) - log_gamma(1 - beta / 2);
    const double above = log_gamma(1 + beta) + log_sine;
    const double below = log_gamma((1 + beta) / 2) + ck_log(beta) + (beta - 1) / 2 * log_two;
    return ck_exp((above - below) / beta);
}
