/* Little-endian reading and writing through one set of calls, so a format is stated once. */
#ifndef CUCKOOPT_CODEC_H
#define CUCKOOPT_CODEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* With `in` set it reads, with `out` set it writes, and with neither it only measures. */
typedef struct {
    const unsigned char *in;
    unsigned char *out;
    size_t size; /* of `in` */
    size_t position;
    uint64_t version; /* of the format */
    bool broken;      /* a read ran out of data or met a number out of range, and gave 0 */
} ck_codec;

void ck_code_bytes(ck_codec *codec, void *bytes, size_t count);

/* For doubles and uint64_t alike. */
void ck_code_words(ck_codec *codec, void *words, size_t count);

/* Each of these is one word, from 0 to `most`. */
void ck_code_size(ck_codec *codec, size_t *value, size_t most);
void ck_code_count(ck_codec *codec, int64_t *value, int64_t most);

/* Whether that many more items can be read: ask before allocating for them. */
bool ck_codec_holds(ck_codec *codec, size_t count, size_t item_size);

/* The CRC-32 of zlib and PNG. */
uint32_t ck_crc32(const unsigned char *bytes, size_t count);

#endif
