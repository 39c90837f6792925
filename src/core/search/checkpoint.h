/* Checkpoints with a note, in which the Python package keeps names and choices. */
#ifndef CUCKOOPT_CHECKPOINT_H
#define CUCKOOPT_CHECKPOINT_H

#include "cuckoopt.h"

typedef struct {
    const char *text;
    size_t size;
} ck_note;

size_t ck_save(const cuckoopt_optimizer *self, ck_note note, void *buffer, size_t capacity);

/* The note points into `data`. */
cuckoopt_status ck_load(const void *data, size_t size, ck_note *note,
                        cuckoopt_optimizer **optimizer, cuckoopt_error *error);

#endif
