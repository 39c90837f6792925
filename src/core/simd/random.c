#include "simd/random.h"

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
