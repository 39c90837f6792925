/* Checkpoints with a note, in which the Python package keeps the names, the goal and the table. */
#ifndef CUCKOOPT_CHECKPOINT_H
#define CUCKOOPT_CHECKPOINT_H

#include "cuckoopt.h"

typedef struct {
    const char *text;
    size_t size;
} ck_note;

size_t ck_save(const cuckoopt_optimizer *self, ck_note note, void *buffer, size_t capacity);

/* What a checkpoint holds beside the optimizer. The parts point into its data. */
typedef struct {
    ck_note note;           /* of the last frame */
    ck_note former_archive; /* see methods/method.h */
    size_t size;            /* of the whole frames; a crash may have left a torn one after them */
} ck_extras;

cuckoopt_status ck_load(const void *data, size_t size, ck_extras *extras,
                        cuckoopt_optimizer **optimizer, cuckoopt_error *error);

#endif
