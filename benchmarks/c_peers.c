/* ksw2 and WFA2 as a C program calls them: one loop over a batch, which writes scores and CIGAR text.
   Pair p has the target letters[starts[2p] .. starts[2p+1]) and the query after it. `cigars` is NULL for scores. */

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define HAVE_KALLOC
#include <ksw2.h>
#include <wavefront/wavefront_align.h>

typedef struct {
    /* Penalties are positive, and a gap of k letters costs open + k * extend. A band or drop below 0 is none. */
    int match, mismatch, open, extend, long_open, long_extend, intron, band, drop, bidirectional;
} settings;

enum { LETTERS = 5, NON_CANONICAL = 40 };

/* Debian builds libminimap2.a for executables, so in a shared object its `stderr` must be a symbol of that object. */
extern FILE *__real_stderr;
__attribute__((visibility("hidden"))) FILE *__wrap_stderr;
__attribute__((constructor)) static void lend_stderr(void) { __wrap_stderr = __real_stderr; }

static char *write_run(char *text, int length, char operation) {
    char digits[12];
    int count = 0;
    do digits[count++] = '0' + length % 10; while (length /= 10);
    while (count) *text++ = digits[--count];
    *text++ = operation;
    return text;
}

void ksw2_batch(const settings *s, int pairs, const char *letters, const int64_t *starts, int *scores, char *cigars) {
    static void *pool;
    if (!pool) pool = km_init();
    int8_t matrix[LETTERS * LETTERS];
    for (int k = 0; k < LETTERS * LETTERS; k++) matrix[k] = k / LETTERS == k % LETTERS ? s->match : -s->mismatch;
    static const uint8_t code[256] = {['C'] = 1, ['G'] = 2, ['T'] = 3};
    /* Only an extension needs the exact best of each anti-diagonal. */
    int flags = (cigars ? 0 : KSW_EZ_SCORE_ONLY) | (s->drop < 0 ? KSW_EZ_APPROX_MAX : KSW_EZ_EXTZ_ONLY);
    ksw_extz_t found = {0};
    for (int p = 0; p < pairs; p++, starts += 2) {
        int m = starts[1] - starts[0], n = starts[2] - starts[1];
        uint8_t *target = kmalloc(pool, m + n), *query = target + m;
        for (int k = 0; k < m + n; k++) target[k] = code[(uint8_t)letters[starts[0] + k]];
        if (s->intron)
            ksw_exts2_sse(pool, n, query, m, target, LETTERS, matrix, s->open, s->extend, s->intron, NON_CANONICAL,
                          s->drop, 0, flags | KSW_EZ_SPLICE_FOR, NULL, &found);
        else if (s->long_extend)
            ksw_extd2_sse(pool, n, query, m, target, LETTERS, matrix, s->open, s->extend, s->long_open,
                          s->long_extend, s->band, s->drop, 0, flags, &found);
        else
            ksw_extz2_sse(pool, n, query, m, target, LETTERS, matrix, s->open, s->extend, s->band, s->drop, 0, flags,
                          &found);
        kfree(pool, target);
        scores[p] = s->drop < 0 ? found.score : (int)found.max;
        if (!cigars) continue;
        for (int k = 0; k < found.n_cigar; k++)
            cigars = write_run(cigars, found.cigar[k] >> 4, "MIDN"[found.cigar[k] & 15]);
        *cigars++ = '\n';
    }
    kfree(pool, found.cigar);
}

wavefront_aligner_t *wfa2_new(const settings *s, int traced) {
    wavefront_aligner_attr_t wanted = wavefront_aligner_attr_default;
    bool is_edit = !s->open && s->mismatch == 1 && s->extend == 1;
    wanted.distance_metric = is_edit ? edit : s->long_extend ? gap_affine_2p : gap_affine;
    wanted.affine_penalties = (affine_penalties_t){
        .mismatch = s->mismatch, .gap_opening = s->open, .gap_extension = s->extend};
    wanted.affine2p_penalties = (affine2p_penalties_t){
        .mismatch = s->mismatch, .gap_opening1 = s->open, .gap_extension1 = s->extend,
        .gap_opening2 = s->long_open, .gap_extension2 = s->long_extend};
    wanted.alignment_scope = traced ? compute_alignment : compute_score;
    wanted.memory_mode = s->bidirectional ? wavefront_memory_ultralow : wavefront_memory_high;
    wanted.heuristic.strategy = wf_heuristic_none;
    wavefront_aligner_t *aligner = wavefront_aligner_new(&wanted);
    if (s->band >= 0) wavefront_aligner_set_heuristic_banded_static(aligner, -s->band, s->band);
    return aligner;
}

/* The scores are costs. */
void wfa2_batch(wavefront_aligner_t *aligner, int pairs, const char *letters, const int64_t *starts, int *scores,
                char *cigars) {
    for (int p = 0; p < pairs; p++, starts += 2) {
        wavefront_align(aligner, letters + starts[0], starts[1] - starts[0], letters + starts[1],
                        starts[2] - starts[1]);
        const cigar_t *found = aligner->cigar;
        scores[p] = abs(found->score);
        if (!cigars) continue;
        for (int start = found->begin_offset, end = start; start < found->end_offset; start = end) {
            while (end < found->end_offset && found->operations[end] == found->operations[start]) end++;
            cigars = write_run(cigars, end - start, found->operations[start]);
        }
        *cigars++ = '\n';
    }
}

void wfa2_delete(wavefront_aligner_t *aligner) { wavefront_aligner_delete(aligner); }
