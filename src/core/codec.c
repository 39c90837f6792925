#include "codec.h"

#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "cuckoopt's checkpoints and data files need a little-endian processor"
#endif

bool ck_codec_holds(ck_codec *codec, size_t count, size_t item_size) {
    if (codec->in && count > (codec->size - codec->position) / item_size) codec->broken = true;
    return !codec->broken;
}

void ck_code_bytes(ck_codec *codec, void *bytes, size_t count) {
    if (count == 0 || !ck_codec_holds(codec, count, 1)) return;
    if (codec->in) memcpy(bytes, codec->in + codec->position, count);
    if (codec->out) memcpy(codec->out + codec->position, bytes, count);
    codec->position += count;
}

void ck_code_words(ck_codec *codec, void *words, size_t count) {
    ck_code_bytes(codec, words, count * sizeof(uint64_t));
}

static uint64_t code_bounded(ck_codec *codec, uint64_t word, uint64_t most) {
    ck_code_words(codec, &word, 1);
    if (!codec->in || (word <= most && !codec->broken)) return word;
    codec->broken = true;
    return 0;
}

void ck_code_size(ck_codec *codec, size_t *value, size_t most) {
    const uint64_t word = code_bounded(codec, *value, most);
    if (codec->in) *value = (size_t)word;
}

void ck_code_count(ck_codec *codec, int64_t *value, int64_t most) {
    const uint64_t word = code_bounded(codec, (uint64_t)*value, (uint64_t)most);
    if (codec->in) *value = (int64_t)word;
}

/* A word at a time: table[k] has a byte's remainder once k more bytes have followed it. */
uint32_t ck_crc32(const unsigned char *bytes, size_t count) {
    uint32_t table[8][256];
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte;
        for (int bit = 0; bit < 8; bit++)
            remainder = (remainder >> 1) ^ (remainder & 1 ? 0xedb88320u : 0);
        table[0][byte] = remainder;
    }
    for (int k = 1; k < 8; k++)
        for (int byte = 0; byte < 256; byte++)
            table[k][byte] = (table[k - 1][byte] >> 8) ^ table[0][table[k - 1][byte] & 0xff];

    uint32_t crc = 0xffffffffu;
    for (uint64_t word; count >= sizeof word; count -= sizeof word, bytes += sizeof word) {
        memcpy(&word, bytes, sizeof word);
        word ^= crc;
        crc = 0;
        for (int k = 0; k < 8; k++) crc ^= table[7 - k][(word >> 8 * k) & 0xff];
    }
    for (size_t i = 0; i < count; i++) crc = (crc >> 8) ^ table[0][(crc ^ bytes[i]) & 0xff];
    return ~crc;
}
