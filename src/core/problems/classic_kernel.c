/* The 24 functions of the MSACS paper, with its misprints corrected where noted. Compiled once per
 * instruction set. */
#include "problems/classic.h"
#include "problems/shapes.h"

/* Functions of any dimension ****************************************************************** */

/* x less the optimum, in b->u. */
static vec *centred(const block *b) {
    const double *optimum = ck_row(b->problem, CK_ROW_OPTIMUM);
    EACH(i, b) b->u[i] = b->x[i] - coefficient(b, optimum, i);
    return b->u;
}

static vec sphere(const block *b) {
    return sphere_shape(b, centred(b));
}

/* The sum of the paper's u(x, edge, 100, 4). */
static vec wall(const block *b, double edge) {
    EACH(i, b) b->w[i] = vsquare(vsquare(vmax(0.0, vabs(b->x[i]) - edge)));
    return 100.0 * sum(b, b->w, b->dim);
}

/* With s_i = height sin^2(frequency pi z_i): s_0, plus z_i^2 (1 + s_(i+1)) for all but the last i.
 */
static vec rippled_chain(const block *b, const vec *z, double height, double frequency) {
    vec *s = b->v, *terms = b->w;
    EACH(i, b) s[i] = height * vsinpi_squared(frequency * z[i]);
    close_ring(b, s);
    EACH(i, b) terms[i] = vsquare(z[i]) * (1.0 + successor(b, s, i));
    return get(b, s, 0) + sum(b, terms, b->dim - 1);
}

static vec penalized_1(const block *b) {
    vec *z = centred(b);
    EACH(i, b) z[i] *= 0.25; /* the paper's y - 1 */
    vec chain = rippled_chain(b, z, 10, 1) + vsquare(get(b, z, b->dim - 1));
    return PI / (double)b->dim * chain + wall(b, 10);
}

/* The paper omits the sine in the last term. */
static vec penalized_2(const block *b) {
    vec *z = centred(b), last = get(b, z, b->dim - 1);
    vec chain = rippled_chain(b, z, 1, 3) + vsquare(last) * (1.0 + vsinpi_squared(2.0 * last));
    return 0.1 * chain + wall(b, 5);
}

static vec schwefel_1_2(const block *b) {
    vec *z = centred(b), prefix = splat(0.0), total = splat(0.0);
    for (size_t i = 0; i < b->dim; i++) {
        prefix += get(b, z, i);
        total = vfma(prefix, prefix, total);
    }
    return total;
}

/* Draw number `which` of each point's noise, uniform in (0, 1). */
static vec noise_draw(const block *b, size_t which) {
    vec bits = {0};
    for (size_t k = 0; k < LANES; k++)
        bits[k] = (double)(ck_splitmix(b->seed, CK_NOISE_DRAWS * k + which) >> 12);
    return (bits + 0.5) * 0x1p-52;
}

static vec noisy_schwefel_1_2(const block *b) {
    vec radius = vsqrt(-2.0 * vlog_normal(noise_draw(b, 0)));
    vec half_normal = radius * at_one(sinpi_reduced_each, 0.5 * noise_draw(b, 1));
    return schwefel_1_2(b) * vfma(0.4, half_normal, 1.0);
}

static vec schwefel_2_22(const block *b) {
    EACH(i, b) b->u[i] = vabs(b->x[i]);
    return sum(b, b->u, b->dim) + product(b, b->u);
}

/* The paper's rounded depth, 418.9829, would leave a floor above its threshold of success. */
static vec schwefel_2_26(const block *b) {
    EACH(i, b) b->u[i] = vfma(-b->x[i], vsin(vsqrt(vabs(b->x[i]))), SCHWEFEL_DEPTH);
    return sum(b, b->u, b->dim);
}

static vec rastrigin(const block *b) {
    return rastrigin_shape(b, centred(b));
}

static vec griewank(const block *b) {
    return griewank_shape(b, centred(b), ck_row(b->problem, CLASSIC_ROW_INVERSE_ROOT), b->v);
}

static vec different_powers(const block *b) {
    const double *powers = ck_row(b->problem, CLASSIC_ROW_POWER);
    vec *z = centred(b);
    EACH(i, b) z[i] = coefficient(b, powers, i) * vlog(vabs(z[i]));
    EACH(i, b) z[i] = vexp(z[i]);
    return sum(b, z, b->dim);
}

/* Halves round away from zero. Rastrigin is even, so the sign can go. */
static vec step_rastrigin(const block *b) {
    vec *z = centred(b);
    EACH(i, b) {
        vec size = vabs(z[i]);
        z[i] = vselect(vless(size, 0.5), size, 0.5 * vfloor(vfma(2.0, size, 0.5)));
    }
    return rastrigin_shape(b, z);
}

/* The paper divides by the dimension twice. */
static vec ackley(const block *b) {
    return ackley_shape(b, centred(b), b->v);
}

/* The paper adds a stray 20. */
static vec weierstrass(const block *b) {
    return weierstrass_shape(b, centred(b));
}

static vec alpine(const block *b) {
    EACH(i, b) b->u[i] = vabs(b->x[i] * (vsin(b->x[i]) + 0.1));
    return sum(b, b->u, b->dim);
}

static vec bent_cigar(const block *b) {
    return bent_cigar_shape(b, centred(b));
}

/* The paper's sum repeats its first term. */
static vec rosenbrock(const block *b) {
    EACH(i, b) b->u[i] = b->x[i];
    return rosenbrock_shape(b, b->u);
}

/* Functions of two variables ****************************************************************** */

static vec beale(vec x, vec y) {
    return vsquare(1.5 - x + x * y) + vsquare(2.25 - x + x * y * y) +
           vsquare(2.625 - x + x * y * y * y);
}

static vec booth(vec x, vec y) {
    return vsquare(x + 2.0 * y - 7.0) + vsquare(2.0 * x + y - 5.0);
}

static vec schaffer_f7(vec x, vec y) {
    vec t = vexp(0.05 * vlog(x * x + y * y));
    return schaffer_f7_term(t, vwave(SINE_SQUARED, 50.0 * vsquare(t)));
}

/* The paper's polynomial, in variables that vanish at the optimum. As printed it subtracts 3 from
 * nearly 3, and rounding takes it below its minimum. */
static vec goldstein_price(vec x, vec y) {
    vec s = x + y + 1.0, t = 2.0 * x - 3.0 * y - 3.0;
    vec first = s * s * (36.0 - 20.0 * s + 3.0 * s * s);  /* the first factor, less 1 */
    vec second = t * t * (36.0 + 20.0 * t + 3.0 * t * t); /* the second, less 3 */
    return first * (3.0 + second) + second;
}

/* The paper has the -0.5 under the root. */
static vec schaffer_f6(vec x, vec y) {
    vec q = x * x + y * y;
    return schaffer_f6_term(q, vwave(SINE_SQUARED, vsqrt(q)));
}

static vec bohachevsky_1(vec x, vec y) {
    return x * x + 2.0 * y * y + 0.6 * vsinpi_squared(1.5 * x) + 0.8 * vsinpi_squared(2.0 * y);
}

static vec bohachevsky_2(vec x, vec y) {
    return x * x + 2.0 * y * y + 0.3 * (1.0 - vcos(3 * PI * x) * vcos(4 * PI * y));
}

static vec easom(vec x, vec y) {
    return 1.0 - vcos(x) * vcos(y) * vexp(-vsquare(x - PI) - vsquare(y - PI));
}

/* The suite *********************************************************************************** */

static const struct {
    formula *scalable;
    vec (*planar)(vec x, vec y);
} suite[CLASSIC_FUNCTIONS + 1] = {
    [1] = {.scalable = sphere},
    [2] = {.scalable = penalized_1},
    [3] = {.scalable = penalized_2},
    [4] = {.scalable = schwefel_1_2},
    [5] = {.scalable = noisy_schwefel_1_2},
    [6] = {.scalable = schwefel_2_22},
    [7] = {.scalable = schwefel_2_26},
    [8] = {.scalable = rastrigin},
    [9] = {.scalable = griewank},
    [10] = {.scalable = different_powers},
    [11] = {.scalable = step_rastrigin},
    [12] = {.scalable = ackley},
    [13] = {.scalable = weierstrass},
    [14] = {.scalable = alpine},
    [15] = {.planar = beale},
    [16] = {.planar = booth},
    [17] = {.planar = schaffer_f7},
    [18] = {.scalable = bent_cigar},
    [19] = {.planar = goldstein_price},
    [20] = {.planar = schaffer_f6},
    [21] = {.planar = bohachevsky_1},
    [22] = {.planar = bohachevsky_2},
    [23] = {.planar = easom},
    [24] = {.scalable = rosenbrock},
};

static vec classic(const block *b) {
    int function = b->problem->function;
    if (suite[function].scalable) return suite[function].scalable(b);
    return suite[function].planar(get(b, b->x, 0), get(b, b->x, 1));
}

void CK_VARIANT(ck_classic_kernel)(const cuckoopt_problem *problem, const ck_evaluation *call) {
    evaluate_blocks(problem, call, classic);
}
