/* The checkpoint format, which docs/formats.md describes. Every number is an 8-byte word. */
#include "search/checkpoint.h"

#include "codec.h"
#include "error.h"
#include "search/optimizer.h"
#include "sizes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { VERSION = 3, WORD = 8 };
static const char magic[WORD] = {'C', 'U', 'C', 'K', 'O', 'O', 'P', 'T'};

typedef struct {
    char magic[WORD];
    uint64_t version, size, note_size;
} header;

/* What cuckoopt_create needs, apart from the variables. */
typedef struct {
    char method[2 * WORD];
    int64_t budget;
    uint64_t seed, population, maximize;
    double target;
    uint64_t option_count;
    double options[CK_MAX_OPTIONS];
    uint64_t variable_count;
} recipe;

typedef struct {
    double low, high;
    uint64_t flags;
} stored_variable;

/* The run's progress, in both directions. Whatever is used as an index is bounded here. */

static void code_kind(ck_codec *codec, ck_pass_kind *kind) {
    size_t number = *kind;
    ck_code_size(codec, &number, CK_OFFERED);
    if (codec->in) *kind = (ck_pass_kind)number;
}

static void code_tag(ck_codec *codec, ck_tag *tag, size_t nests) {
    ck_code_size(codec, &tag->nest, nests - 1);
    code_kind(codec, &tag->kind);
    ck_code_words(codec, &tag->trait, 1);
    ck_code_words(codec, &tag->rate, 1);
}

static void code_memory(ck_codec *codec, cuckoopt_optimizer *self, ck_note *archive) {
    const ck_method *method = self->settings.method;
    char *memory = self->colony.memory;
    size_t before = 0;
    if (codec->version == 1 && method->former_archive) {
        const size_t size = method->former_archive(&self->colony, &before);
        ck_code_bytes(codec, memory, before);
        if (!ck_codec_holds(codec, size, 1)) return;
        *archive = (ck_note){(const char *)codec->in + codec->position, size};
        codec->position += size;
    }
    ck_code_bytes(codec, memory + before, self->memory_size - before);
}

static void code_imports(ck_codec *codec, ck_imports *imports, size_t nests) {
    size_t number = imports->kind + 4 * imports->count;
    if (codec->version > 1) ck_code_size(codec, &number, 4 * nests + CK_WARM_START);
    if (codec->in) *imports = (ck_imports){number % 4, number / 4};
}

static void code_colony(ck_codec *codec, cuckoopt_optimizer *self, ck_note *archive) {
    ck_colony *colony = &self->colony;
    ck_pass *pass = &colony->pass;
    ck_code_bytes(codec, &colony->draws.stream, sizeof(ck_stream));
    ck_code_count(codec, &colony->spent, colony->budget);
    ck_code_count(codec, &colony->iterations, INT64_MAX / 2);
    ck_code_count(codec, &colony->flock, INT64_MAX / 2);
    ck_code_words(codec, colony->nests, colony->capacity * colony->dim);
    ck_code_bytes(codec, colony->scores, colony->capacity * sizeof(ck_score));
    code_memory(codec, self, archive);
    if (self->settings.method->shrinks) {
        ck_code_size(codec, &colony->size, colony->capacity);
        ck_code_size(codec, &colony->best, colony->capacity - 1);
    }
    code_kind(codec, &pass->kind);
    ck_code_size(codec, &pass->size, colony->size);
    ck_code_size(codec, &pass->asked, pass->size);
    for (size_t i = pass->asked; i < pass->size; i++) {
        code_tag(codec, &pass->tags[i], colony->size);
        ck_code_words(codec, ck_candidate(colony, i), colony->dim);
    }
}

static bool code_starts(ck_codec *codec, cuckoopt_optimizer *self) {
    const size_t row = self->space.count * sizeof(double);
    ck_code_size(codec, &self->starts.count, CK_MAX_POINTS);
    ck_code_size(codec, &self->starts.asked, self->starts.count);
    if (self->starts.count == 0 || !ck_codec_holds(codec, self->starts.count, row)) return true;
    if (codec->in && !(self->starts.x = malloc(self->starts.count * row))) return false;
    ck_code_bytes(codec, self->starts.x, self->starts.count * row);
    if (codec->in && ck_check_points(&self->space, self->starts.count, self->starts.x, NULL))
        codec->broken = true;
    return true;
}

static bool code_pending(ck_codec *codec, cuckoopt_optimizer *self) {
    ck_pending *pending = &self->pending;
    size_t count = pending->count;
    ck_code_size(codec, &count, CK_MAX_POINTS);
    if (!ck_codec_holds(codec, count, (pending->dim + 1) * WORD)) return true;
    if (codec->in && !ck_pending_reserve(pending, count)) return false;

    ck_slot slot = ck_oldest(pending);
    for (size_t i = 0; i < count && !codec->broken; i++, slot = pending->trials[slot].newer) {
        int64_t id = codec->in ? 0 : pending->trials[slot].id;
        ck_code_count(codec, &id, INT64_MAX);
        if (codec->in) {
            if (id >= self->next_id || ck_pending_find(pending, id)) codec->broken = true;
            slot = ck_pending_insert(pending, id);
        }
        ck_trial *trial = &pending->trials[slot];
        ck_code_count(codec, &trial->flock, self->colony.flock);
        ck_code_size(codec, &trial->start, self->starts.count);
        code_tag(codec, &trial->tag, self->settings.population);
        ck_code_words(codec, ck_pending_point(pending, slot), pending->dim);
    }
    return true;
}

/* Returns false if memory is short. */
static bool code_progress(ck_codec *codec, cuckoopt_optimizer *self, ck_note *archive) {
    ck_code_count(codec, &self->next_id, INT64_MAX / 2);
    ck_code_count(codec, &self->evaluations, self->colony.budget);
    ck_code_count(codec, &self->failures, self->evaluations);
    ck_code_words(codec, &self->best.id, 1);
    ck_code_bytes(codec, &self->best.score, sizeof(ck_score));
    ck_code_words(codec, self->best.x, self->space.count);
    code_colony(codec, self, archive);
    code_imports(codec, &self->imports, self->colony.capacity);
    return code_starts(codec, self) && code_pending(codec, self);
}

/* Saving */

static void write_all(ck_codec *codec, const cuckoopt_optimizer *self, ck_note note, size_t size) {
    header head = {.version = VERSION, .size = size, .note_size = note.size};
    memcpy(head.magic, magic, WORD);
    codec->version = VERSION;
    ck_code_bytes(codec, &head, sizeof head);
    ck_code_bytes(codec, (char *)note.text, note.size);

    const ck_settings *settings = &self->settings;
    const ck_space *space = &self->space;
    recipe made = {.budget = self->colony.budget,
                   .seed = settings->seed,
                   .population = settings->population,
                   .maximize = settings->maximize,
                   .target = settings->target,
                   .option_count = ck_option_count(settings->method),
                   .variable_count = space->count};
    strcpy(made.method, settings->method->name);
    memcpy(made.options, settings->options, sizeof made.options);
    ck_code_bytes(codec, &made, sizeof made);
    for (size_t j = 0; j < space->count; j++) {
        stored_variable variable = {space->low[j], space->high[j], space->flags[j]};
        ck_code_bytes(codec, &variable, sizeof variable);
    }

    code_progress(codec, (cuckoopt_optimizer *)self, NULL); /* which only reads it when saving */
    uint64_t checksum = codec->out ? ck_crc32(codec->out, codec->position) : 0;
    ck_code_words(codec, &checksum, 1);
}

size_t ck_save(const cuckoopt_optimizer *self, ck_note note, void *buffer, size_t capacity) {
    ck_codec measure = {0};
    write_all(&measure, self, note, 0);
    if (buffer && capacity >= measure.position)
        write_all(&(ck_codec){.out = buffer}, self, note, measure.position);
    return measure.position;
}

size_t cuckoopt_save(const cuckoopt_optimizer *self, void *buffer, size_t capacity) {
    return ck_save(self, (ck_note){0}, buffer, capacity);
}

/* Loading */

#define refuse_data(error, ...) ck_fail(error, CUCKOOPT_ERROR_FORMAT, __VA_ARGS__)

static cuckoopt_status inconsistent(cuckoopt_error *error) {
    return refuse_data(error, "the checkpoint is corrupt: its parts do not fit together");
}

static cuckoopt_status read_envelope(ck_codec *codec, ck_note *note, cuckoopt_error *error) {
    const size_t size = codec->size;
    if (size > 0 && memcmp(codec->in, magic, size < WORD ? size : WORD) != 0)
        return refuse_data(error, "this is not a cuckoopt checkpoint, or its start is corrupt");
    if (size < sizeof(header) + WORD)
        return refuse_data(error, "the checkpoint is truncated: it has only %zu bytes", size);
    header head = {0};
    ck_code_bytes(codec, &head, sizeof head);
    if (head.version > VERSION)
        return refuse_data(error,
                           "the checkpoint's format version is %" PRIu64
                           ", newer than the %d that this release reads: upgrade cuckoopt",
                           head.version, VERSION);
    if (size < head.size)
        return refuse_data(error, "the checkpoint is truncated: it has %zu of %" PRIu64 " bytes",
                           size, head.size);
    if (head.size < sizeof head + WORD) return inconsistent(error);
    uint64_t checksum;
    codec->version = head.version;
    codec->size = (size_t)head.size - WORD;
    memcpy(&checksum, codec->in + codec->size, WORD);
    if (checksum != ck_crc32(codec->in, codec->size))
        return refuse_data(error, "the checkpoint is corrupt: its checksum does not match");
    if (head.note_size > codec->size - codec->position) return inconsistent(error);
    *note = (ck_note){(const char *)codec->in + codec->position, (size_t)head.note_size};
    codec->position += note->size;
    return CUCKOOPT_OK;
}

/* Frames follow one another, and the last whole one counts. What follows it must be the work of
 * a crash: the start of a frame, or zeros where the disk had not yet written one. */
static cuckoopt_status find_last_frame(const unsigned char *data, size_t size, ck_codec *last,
                                       ck_extras *extras, cuckoopt_error *error) {
    do {
        const size_t start = extras->size, left = size - start;
        ck_codec frame = {.in = data + start, .size = left};
        ck_note note;
        const cuckoopt_status status = read_envelope(&frame, &note, start ? NULL : error);
        if (status && start == 0) return status;
        if (status) {
            size_t written = left;
            while (written > 0 && frame.in[written - 1] == 0) written--;
            const bool begun = memcmp(frame.in, magic, written < WORD ? written : WORD) == 0;
            if ((begun && frame.size + WORD >= written) || frame.in[0] == 0) return CUCKOOPT_OK;
            return refuse_data(error, "the checkpoint is corrupt after byte %zu", start);
        }
        *last = frame;
        extras->note = note;
        extras->size += frame.size + WORD;
    } while (extras->size < size);
    return CUCKOOPT_OK;
}

/* Goes through ck_create, so that stored settings get the same checks as given ones. */
static cuckoopt_status create_from(const recipe *made, const cuckoopt_variable *variables,
                                   cuckoopt_optimizer **self, cuckoopt_error *error) {
    const ck_method *method = &ck_hosted;
    if (strcmp(made->method, method->name) != 0) {
        const cuckoopt_status status = ck_find_method(made->method, &method, error);
        if (status) return status;
    }
    if (made->option_count > ck_option_count(method))
        return refuse_data(error, "the checkpoint has newer options: upgrade cuckoopt");
    cuckoopt_option options[CK_MAX_OPTIONS + 4] = {{0}};
    size_t count = 0;
    for (; count < made->option_count; count++)
        options[count] = ck_describe_option(method, count, made->options[count]);
    options[count++] = (cuckoopt_option){"population", (double)made->population, NULL};
    options[count++] = (cuckoopt_option){"maximize", (double)made->maximize, NULL};
    if (!isnan(made->target)) options[count] = (cuckoopt_option){"target", made->target, NULL};
    return ck_create(false, method, (size_t)made->variable_count, variables, made->budget,
                     made->seed, options, self, error);
}

static cuckoopt_status read_recipe(ck_codec *codec, cuckoopt_optimizer **self,
                                   cuckoopt_error *error) {
    recipe made = {0};
    ck_code_bytes(codec, &made, sizeof made);
    made.method[sizeof made.method - 1] = '\0';
    const size_t count = (size_t)made.variable_count;
    if (count == 0 || !ck_codec_holds(codec, count, sizeof(stored_variable)))
        return inconsistent(error);
    cuckoopt_variable *variables = calloc(count, sizeof *variables);
    if (!variables) return ck_out_of_memory(error);
    for (size_t j = 0; j < count; j++) {
        stored_variable stored = {0};
        ck_code_bytes(codec, &stored, sizeof stored);
        variables[j] = (cuckoopt_variable){stored.low, stored.high, (unsigned)stored.flags};
    }
    const cuckoopt_status status = create_from(&made, variables, self, error);
    free(variables);
    /* The stored settings are at fault, unless the environment is. */
    const char *simd;
    return status == CUCKOOPT_ERROR_ARGUMENT && !cuckoopt_simd(&simd, NULL) ? CUCKOOPT_ERROR_FORMAT
                                                                            : status;
}

static bool is_consistent(const cuckoopt_optimizer *self) {
    /* A generator whose state is all zero stays there, and redrawing would never end. */
    const uint64_t (*state)[CK_STREAM_LANES] = self->colony.draws.stream.state;
    for (int lane = 0; lane < CK_STREAM_LANES; lane++)
        if (!(state[0][lane] | state[1][lane] | state[2][lane] | state[3][lane])) return false;
    if (ck_has_value(self->best.score) && ck_check_points(&self->space, 1, self->best.x, NULL))
        return false;
    if (self->best.id < -1 || self->best.id > self->next_id) return false;
    return self->starts.asked <= (size_t)self->next_id &&
           self->colony.size >= self->settings.method->min_population &&
           self->colony.spent == self->evaluations + (int64_t)self->pending.count;
}

cuckoopt_status ck_load(const void *data, size_t size, ck_extras *extras,
                        cuckoopt_optimizer **optimizer, cuckoopt_error *error) {
    if (!data || !optimizer) return ck_refuse(error, "data and optimizer can't be NULL");
    ck_codec codec = {0};
    *extras = (ck_extras){0};
    cuckoopt_optimizer *self = NULL;
    cuckoopt_status status;
    if ((status = find_last_frame(data, size, &codec, extras, error)) ||
        (status = read_recipe(&codec, &self, error)))
        return status;
    if (!code_progress(&codec, self, &extras->former_archive))
        status = ck_out_of_memory(error);
    else if (codec.broken || codec.position != codec.size || !is_consistent(self))
        status = inconsistent(error);
    if (status)
        cuckoopt_destroy(self);
    else
        *optimizer = self;
    return status;
}

cuckoopt_status cuckoopt_load(const void *data, size_t size, cuckoopt_optimizer **optimizer,
                              cuckoopt_error *error) {
    ck_extras extras;
    cuckoopt_optimizer *self = NULL;
    const cuckoopt_status status = ck_load(data, size, &extras, optimizer ? &self : NULL, error);
    if (status) return status;
    if (self->settings.method == &ck_hosted) {
        cuckoopt_destroy(self);
        return refuse_data(error, "the checkpoint's method is written in Python: load it there");
    }
    *optimizer = self;
    return CUCKOOPT_OK;
}
