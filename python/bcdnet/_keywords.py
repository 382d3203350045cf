# From src/config/table.cpp: cmake --build build --target update_options_page

import os
from collections.abc import Mapping, Sequence
from typing import Any

Path = str | os.PathLike[str]

OF_PROXIMAL = (
    "alpha",
    "beta",
    "beta_shrink",
    "beta_grow",
    "gamma",
    "bias_update",
    "activation_solve",
    "init_std",
    "init_bias",
)


class Keywords:
    """The keywords are the options of `bcdnet train`. None leaves one at its default.

    Parameters
    ----------
    test : PATH
        Samples to score after each epoch, in place of the data's own test
        split. They never steer training.
    test_labels : PATH
        The labels of --test.
    init_from : FILE
        Go on from this model or run folder: its network, weights, columns and
        scaling.
    out : DIR
        The run folder.
    config : FILE
        An INI file of these options, without their dashes. The command line
        wins.
    overwrite : bool
        Replace an earlier run in --out. It is kept until the new one has
        finished.
    features : COLUMN,...
        The feature columns or variables. By default all the others.
    ignore : COLUMN,...
        Columns of a table to leave out.
    include : COLUMN,...
        Columns to use although they look like identifiers, and with their rare
        levels.
    categorical : COLUMN,...
        Columns to one-hot encode even though they hold numbers.
    weight : COLUMN
        A column of sample weights.
    sample_dims : none|DIM,...
        Each point of these dimensions of NetCDF is a sample. The others are
        flattened, and a variable that lacks some is repeated. none makes each
        file one sample. By default the label's first dimension, or those that
        the model remembers.
    derivatives : COLUMN,...
        The targets' derivatives by the numeric features: an array [samples,
        outputs, inputs] of an archive, or columns in that order. Some may be
        missing.
    date_order : auto|dmy|mdy|ymd
        The order of day, month and year in dates such as 01/02/03.
    missing : WORD,...
        The words or numbers that mean a missing value, in place of the built-in
        list. Empty cells always do. The model remembers them.
    fold_text : bool
        Join levels and labels that differ only in case or a trailing full stop.
    drop_unlabelled : bool
        Skip rows without a label, and report their count.
    table_rules : 1|2|3|4
        How cells become inputs. 1, 2 and 3 repeat bcdnet 0.1, 0.2 and 0.3, for
        their runs and checkpoints. Default: 4.
    group : COLUMN
        A column, such as a subject's name, whose rows stay on one side of every
        split. It is not a feature. @file holds out whole files. Under --advance
        it tells the runs apart, and the model remembers it.
    order_by : COLUMN
        A column of numbers or dates; the last rows by it validate. It may be a
        feature too.
    validation_data : PATH
        Your own validation rows, in place of a share of --data. They steer
        training, but nothing is fitted to them.
    hidden : auto|N,...
        The width of each hidden layer, or none. auto fits an emulator or a
        table to the number of samples, and is 16,16,16 under --method joint.
        Otherwise, and with --skip or a value for each layer, it is 256,256.
    activation : auto|relu|hard-tanh|hard-sigmoid|tanh|gelu|silu,...
        One for all hidden layers, or one for each. auto is gelu under --preset
        emulator and for a large table with little noise, silu under --method
        joint, and otherwise relu. proximal does not take tanh, gelu or silu.
    skip : FROM:TO,...
        Add layer FROM (0 is the input) to the pre-activation of hidden layer TO
        (1 is the first). Their widths must be equal. Default: none.
    scale : auto|per-feature|common|bytes|none|robust
        Input scaling. per-feature centres each feature and divides it by its
        own deviation; common centres and divides all by one; bytes only divides
        by 255; robust goes by the bulk of each feature's values and clips what
        lies far outside.
    log_inputs : auto|none|COLUMN,...
        Features that the network sees as logarithms; they may hold zeros. auto
        takes those that span decades, and is the default under --preset
        simulation.
    log_targets : auto|none|COLUMN,...
        Targets that it predicts as logarithms, given like --log-inputs; an
        array's name stands for all its columns. Predictions stay in your units.
    advance : COLUMN,...
        These features are the state, and the model returns the next one. The
        targets are the columns of --label, or else the state in the next row of
        the same --group.
    positive : COLUMN,...
        Features and targets that are never negative, in training or in
        prediction. The network sees them through a root or logarithm that the
        data choose.
    conserve : bool
        Find the linear laws that the training targets obey to rounding, such as
        a constant total, print them, and make every prediction obey them.
    method : anchored|proximal|joint
        anchored trains every layer. proximal is the published algorithm, whose
        hidden weights move only under a penalty. joint solves for all weights
        of a small network at once. Default: anchored.
    preset : auto|table|image|emulator|simulation
        The family of defaults; any option given wins. auto takes image for
        samples of two or more dimensions or of many bytes, and table otherwise.
        emulator is for targets without noise. simulation searches for the best
        emulator of a simulator's results.
    seed : N
        Fixes every random choice, on any number of ranks. Rounding does depend
        on the ranks, and a run can amplify it to about the difference between
        two seeds. Default: 0.
    budget : none|all|TIME
        Core time to spend on a better model, like 5m or 10h, on any number of
        ranks. The options that you leave open are searched. all is what these
        cores can do within --time-limit. Default: none.
    ensemble : auto|N
        Train this many networks into one model, which averages them. Each holds
        out its own fold of the samples, and groups of ranks train them side by
        side. Under --preset simulation it is the number of folds. auto is 1, or
        lets --budget choose. Default: 1.
    epochs : auto|N
        Passes over the training samples, at most.
    validation : auto|X
        The fraction of the training samples to hold out. The model that does
        best on them is kept. auto cross-validates a table of under 250 rows.
    patience : auto|N
        Stop after this many epochs without a better validation score; 0 never
        does.
    tolerance : auto|X
        Stop when an epoch's relative change is below this; 0 never does.
    loss : auto|squared|logistic|cross-entropy|hinge|poisson|huber|quantile
        anchored minimises the mean loss plus the penalties; proximal minimises
        gamma times the summed loss plus the penalties. Regression takes
        squared, or under anchored poisson for counts, huber against outliers,
        and quantile.
    quantile : auto|X
        The share of the true values that are to lie below the prediction. It
        implies --loss quantile, whose default is 0.5.
    label_smoothing : auto|X
        The share of each target that is spread over all classes.
    class_weight : none|balanced|LABEL=X,...
        balanced gives each class the same total weight. In a list, a label left
        out weighs 1. Default: none.
    l1 : X,...
        Penalty on the sum of |w|: one value, or one per layer with the output
        layer last. Leaves exact zeros. Default: 0.
    l2 : X,...
        Penalty on the sum of w^2, given like --l1. The two together are the
        elastic net. Default: 0.
    lq : X,...
        Penalty on the sum of |w|^q, given like --l1. Default: 0.
    q : X
        The exponent of --lq, from 0 to below 1. Default: 0.5.
    logit_step : auto|X
        How far a step moves the logits, for losses other than squared. anchored
        shortens it where the loss curves too much.
    block_size : auto|all|N
        Samples per step. Larger blocks keep more ranks busy, but fewer steps
        can mean several times the error. all takes one step an epoch.
    radius : auto|X
        How far the first step moves the hidden pre-activations (rms). It falls
        to zero over the run.
    damping : auto|X
        Added to the diagonal of each hidden Gram matrix, relative to its mean
        eigenvalue.
    shift_damping : auto|X
        The same for the Gram matrix of a layer's shifts; 0 leaves that side of
        the metric out.
    metric_rank : auto|N
        Invert only this many of the strongest directions of both Gram matrices,
        which is cheaper on wide layers; 0 for all. It suits a --damping of 1 or
        more.
    shift_threshold : auto|X
        A sample whose residual is shorter than this is shifted only now and
        then, with more weight, which saves much of the backward pass; 0 shifts
        all.
    momentum : auto|X
        Nesterov momentum of the hidden layers.
    head_ridge : auto|X
        The ridge in the output layer's fit.
    head_prox : auto|X
        How strongly that fit is held to the previous output weights.
    weight_decay : auto|X
        The fraction by which a step shrinks the hidden weights. It falls with
        the radius.
    averaging : auto|X
        The model is a moving average of the weights, which keeps this share at
        each step; 0 for the last weights.
    ramps : auto|N
        Give each numeric feature this many more inputs, which rise across its
        quantile bins; 0 for none. auto lets two pilot runs decide.
    relevance : auto|X,...
        A factor from 0.001 to 1 on each feature under --scale robust, or none.
        auto lets pilot runs find and judge them, unless --ramps is given.
    sparse_shrinkage : auto|X
        How firmly the weights of many levels or of sparse rows are held to
        their mean, from 1. auto lets pilot runs choose 1 or 10.
    input_noise : auto|X
        The deviation of noise added to the scaled inputs.
    dropout : auto|X
        The share of hidden units dropped for each sample.
    gram_every : auto|N
        Steps between fresh hidden Gram matrices.
    gram_samples : N
        Samples behind each hidden Gram matrix. Default: 8000.
    input_rank : auto|N
        Train the first layer within this many top principal directions of the
        inputs; 0 for all. auto takes 256 for large images if they hold nearly
        all of the variance. The saved model is full size.
    one_collective : auto|yes|no
        Shift from the output layer as it was before its fit, so that a step
        needs one allreduce and one broadcast. Nearly free for classification,
        but not for regression.
    step_version : N
        1 is the step and the defaults of bcdnet 0.1, whose config.ini and
        checkpoints imply it. Default: 2.
    alpha : X,...
        The proximal weight: one value, or one per block in the paper's order,
        which is the output layer, then the activations and the weights of each
        hidden layer, last to first. Default: 0.01.
    beta : X,...
        The share of the way to its minimiser that a block first moves, given
        like --alpha. Default: 0.95.
    beta_shrink : X,...
        The paper's t, which shrinks a block's beta; given like --alpha.
        Default: 0.1.
    beta_grow : X,...
        The paper's s, which grows a block's beta; given like --alpha. Default:
        1.
    gamma : X,...
        The weight of each layer's term: one value, or one per layer with the
        output layer last. Default: 0.1.
    bias_update : sequential|simultaneous
        sequential fits each bias to the new weights; simultaneous to the old,
        as printed in the paper. Default: sequential.
    activation_solve : project|exact
        project solves and then clips, as in the paper; exact iterates to the
        constrained minimiser. Default: project.
    init_std : X
        The deviation of the initial weights. Default: 0.01.
    init_bias : X
        The initial biases. Default: 0.1.
    precision : auto|bf16|f32|f64
        Of the matrix products. bf16 keeps sums and weights in f32; auto picks
        it for images, where the CPU has it.
    backend : auto|openblas|onednn
        The library for matrix products.
    threads : auto|N
        Per rank. auto divides the cores among the ranks that share them, and
        takes no more than OMP_NUM_THREADS.
    solve : root|distributed|replicated
        Solve for each layer's weights on one rank, spread its rows over the
        ranks, or repeat the work on every rank to save the broadcasts. Unless
        it is given, a search picks its own. Default: root.
    memory : auto|SIZE
        The limit per rank, like 300M or 2G. A job that cannot fit is refused
        before it starts.
    checkpoint_every : N
        Epochs between checkpoints; 0 saves one only on SIGUSR1, SIGTERM or
        --time-limit. Default: 0.
    resume : bool
        Continue from the newest whole checkpoint in --out, on any rank count.
        Without one, start afresh, unless the same job has finished there. Any
        other run is moved aside.
    time_limit : none|TIME
        Save a checkpoint and exit with status 75 before this much time has
        passed: seconds, or like 45m, 1.5h or 1:30:00. Default: none.
    verbose : bool
        Show the log and the progress on standard error.
    comm : mpi4py.MPI.Intracomm
        Train together with these ranks.
    """

    def __init__(
        self,
        *,
        test: Path | None = None,
        test_labels: Path | None = None,
        init_from: Path | None = None,
        out: Path | None = None,
        config: Path | None = None,
        overwrite: bool | str | None = None,
        features: Sequence[str] | None = None,
        ignore: Sequence[str] | None = None,
        include: Sequence[str] | None = None,
        categorical: Sequence[str] | None = None,
        weight: int | str | None = None,
        sample_dims: Sequence[str] | str | None = None,
        derivatives: Sequence[str] | None = None,
        date_order: str | None = None,
        missing: Sequence[str] | None = None,
        fold_text: bool | str | None = None,
        drop_unlabelled: bool | str | None = None,
        table_rules: str | None = None,
        group: int | str | None = None,
        order_by: int | str | None = None,
        validation_data: Path | None = None,
        hidden: Sequence[int] | int | str | None = None,
        activation: Sequence[str] | str | None = None,
        skip: Sequence[tuple[int, int]] | str | None = None,
        scale: str | None = None,
        log_inputs: Sequence[str] | str | None = None,
        log_targets: Sequence[str] | str | None = None,
        advance: Sequence[str] | None = None,
        positive: Sequence[str] | None = None,
        conserve: bool | str | None = None,
        method: str | None = None,
        preset: str | None = None,
        seed: int | str | None = None,
        budget: float | str | None = None,
        ensemble: int | str | None = None,
        epochs: int | str | None = None,
        validation: float | str | None = None,
        patience: int | str | None = None,
        tolerance: float | str | None = None,
        loss: str | None = None,
        quantile: float | str | None = None,
        label_smoothing: float | str | None = None,
        class_weight: Mapping[Any, float] | str | None = None,
        l1: Sequence[float] | float | str | None = None,
        l2: Sequence[float] | float | str | None = None,
        lq: Sequence[float] | float | str | None = None,
        q: float | str | None = None,
        logit_step: float | str | None = None,
        block_size: int | str | None = None,
        radius: float | str | None = None,
        damping: float | str | None = None,
        shift_damping: float | str | None = None,
        metric_rank: int | str | None = None,
        shift_threshold: float | str | None = None,
        momentum: float | str | None = None,
        head_ridge: float | str | None = None,
        head_prox: float | str | None = None,
        weight_decay: float | str | None = None,
        averaging: float | str | None = None,
        ramps: int | str | None = None,
        relevance: Sequence[float] | str | None = None,
        sparse_shrinkage: float | str | None = None,
        input_noise: float | str | None = None,
        dropout: float | str | None = None,
        gram_every: int | str | None = None,
        gram_samples: int | str | None = None,
        input_rank: int | str | None = None,
        one_collective: bool | str | None = None,
        step_version: int | str | None = None,
        alpha: Sequence[float] | float | str | None = None,
        beta: Sequence[float] | float | str | None = None,
        beta_shrink: Sequence[float] | float | str | None = None,
        beta_grow: Sequence[float] | float | str | None = None,
        gamma: Sequence[float] | float | str | None = None,
        bias_update: str | None = None,
        activation_solve: str | None = None,
        init_std: float | str | None = None,
        init_bias: float | str | None = None,
        precision: str | None = None,
        backend: str | None = None,
        threads: int | str | None = None,
        solve: str | None = None,
        memory: int | str | None = None,
        checkpoint_every: int | str | None = None,
        resume: bool | str | None = None,
        time_limit: float | str | None = None,
        verbose: bool = False,
        comm: Any = None,
    ) -> None:
        self.test = test
        self.test_labels = test_labels
        self.init_from = init_from
        self.out = out
        self.config = config
        self.overwrite = overwrite
        self.features = features
        self.ignore = ignore
        self.include = include
        self.categorical = categorical
        self.weight = weight
        self.sample_dims = sample_dims
        self.derivatives = derivatives
        self.date_order = date_order
        self.missing = missing
        self.fold_text = fold_text
        self.drop_unlabelled = drop_unlabelled
        self.table_rules = table_rules
        self.group = group
        self.order_by = order_by
        self.validation_data = validation_data
        self.hidden = hidden
        self.activation = activation
        self.skip = skip
        self.scale = scale
        self.log_inputs = log_inputs
        self.log_targets = log_targets
        self.advance = advance
        self.positive = positive
        self.conserve = conserve
        self.method = method
        self.preset = preset
        self.seed = seed
        self.budget = budget
        self.ensemble = ensemble
        self.epochs = epochs
        self.validation = validation
        self.patience = patience
        self.tolerance = tolerance
        self.loss = loss
        self.quantile = quantile
        self.label_smoothing = label_smoothing
        self.class_weight = class_weight
        self.l1 = l1
        self.l2 = l2
        self.lq = lq
        self.q = q
        self.logit_step = logit_step
        self.block_size = block_size
        self.radius = radius
        self.damping = damping
        self.shift_damping = shift_damping
        self.metric_rank = metric_rank
        self.shift_threshold = shift_threshold
        self.momentum = momentum
        self.head_ridge = head_ridge
        self.head_prox = head_prox
        self.weight_decay = weight_decay
        self.averaging = averaging
        self.ramps = ramps
        self.relevance = relevance
        self.sparse_shrinkage = sparse_shrinkage
        self.input_noise = input_noise
        self.dropout = dropout
        self.gram_every = gram_every
        self.gram_samples = gram_samples
        self.input_rank = input_rank
        self.one_collective = one_collective
        self.step_version = step_version
        self.alpha = alpha
        self.beta = beta
        self.beta_shrink = beta_shrink
        self.beta_grow = beta_grow
        self.gamma = gamma
        self.bias_update = bias_update
        self.activation_solve = activation_solve
        self.init_std = init_std
        self.init_bias = init_bias
        self.precision = precision
        self.backend = backend
        self.threads = threads
        self.solve = solve
        self.memory = memory
        self.checkpoint_every = checkpoint_every
        self.resume = resume
        self.time_limit = time_limit
        self.verbose = verbose
        self.comm = comm
