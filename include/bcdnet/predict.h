/* Prediction from C, Fortran or any language that can call C. Link libbcdnet_predict; it needs no
 * MPI and no BLAS. An open model never changes, so any number of threads may use it at once, and
 * only bcdnet_open allocates. All values are in the training data's units.
 */
#ifndef BCDNET_PREDICT_H
#define BCDNET_PREDICT_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct bcdnet_model bcdnet_model;

/* Reads a model.safetensors, or the one in a run folder. If it cannot, returns NULL and writes the
 * reason into `error`, which has room for `error_size` bytes and may be NULL. */
bcdnet_model* bcdnet_open(const char* path, char* error, size_t error_size);
void bcdnet_close(bcdnet_model* model);

int bcdnet_inputs(const bcdnet_model* model);
int bcdnet_outputs(const bcdnet_model* model);

/* y receives the targets, or a classifier's scores, for the sample x. Unless it is NULL,
 * `deviation` receives each output's standard deviation over an ensemble's members. Returns 0; or
 * 1, with NaN in the results, if an input or an output is not finite, or if the model takes the
 * logarithm of an input that has none. A model of --advance gives the next state. */
int bcdnet_predict(const bcdnet_model* model, const double* x, double* y, double* deviation);

/* The same for n samples, which lie one after another in x and in y. It is several times as fast,
 * and differs by rounding. y may be x if the model has as many outputs as inputs. Returns how many
 * samples have failed; all their outputs are NaN. */
size_t bcdnet_predict_many(const bcdnet_model* model, size_t n, const double* x, double* y);
size_t bcdnet_predict_many_f32(const bcdnet_model* model, size_t n, const float* x, float* y);

/* Like bcdnet_predict, and sets jacobian[k * inputs + j] to the derivative of y[k] by x[j]. */
int bcdnet_jacobian(const bcdnet_model* model, const double* x, double* y, double* jacobian);

/* Like bcdnet_predict, with bounds between which a share `level` of the true values lie, such as
 * 0.9. Returns 2, with NaN in the results, unless 0 < level <= bcdnet_highest_level(model). */
int bcdnet_interval(const bcdnet_model* model, const double* x, double level, double* y,
                    double* lower, double* upper);

/* What the model's held-out samples bear out; 0 if it has no intervals. */
double bcdnet_highest_level(const bcdnet_model* model);

/* How many of the inputs x are NaN or lie outside their training range; -1 if the model is too old
 * to know. It runs no network. Unless it is 0, a simulation should fall back on the real code. */
int bcdnet_outside(const bcdnet_model* model, const double* x);

/* After a call has returned 1 for x: writes why, naming the input, counted from 1. */
void bcdnet_explain(const bcdnet_model* model, const double* x, char* reason, size_t reason_size);

#ifdef __cplusplus
}
#endif

#endif
