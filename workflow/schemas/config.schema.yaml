$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [seed]
properties:
  name:
    description: the folder under results/; letters, digits, . _ + and -, and not "reference"
    type: string
    pattern: '^(?!reference$)\w[\w.+-]*$'
  include: {type: array, items: {type: string}}
  seed: {type: integer, minimum: 0}
  replicates: {$ref: "#/$defs/count"}
  batch_size: {$ref: "#/$defs/count"}
  families:
    type: object
    default: {}
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/family"}
  models:
    type: object
    default: {}
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/model"}
  grids:
    type: object
    default: {}
    additionalProperties: {type: array, minItems: 1, items: {$ref: "#/$defs/grid"}}
  estimators:
    type: object
    default: {}
    propertyNames:
      description: a name starts with a letter, and has letters, digits, . _ and -, or {splines}
      pattern: '^[A-Za-z][\w.-]*(\{splines\}[\w.-]*)?$'
    additionalProperties: {$ref: "#/$defs/estimator"}
  metrics:
    type: object
    default: {}
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/metric"}
  studies:
    type: object
    default: {}
    propertyNames:
      description: a study's name has letters, digits and -, and is not batches, logs, runs or stocks
      pattern: '^(?!(batches|logs|runs|stocks)$)[A-Za-z][A-Za-z0-9-]*$'
    additionalProperties: {$ref: "#/$defs/study"}
  # The stock and real-data stages have schemas of their own.
  stocks: {}
  real: {}
  prices: {}
  adjust_splits: {}
  factors: {}
  divide_volatility: {}
  bootstrap_samples: {}

$defs:
  count: {type: integer, minimum: 1}
  name:
    description: a name starts with a letter, and has letters, digits, . _ and -
    pattern: '^[A-Za-z][\w.-]*$'
  names: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
  files: {type: array, items: {type: string}}
  numbers: {type: array, minItems: 1, items: {type: number}}
  parameter:
    description: the parameters are ar1, ar2.., ma1, ma2.. or those of a family, and variance
    pattern: '^[^\W\d]\w*$'
  size:
    description: a size is [p, n]
    type: array
    minItems: 2
    maxItems: 2
    items: {type: integer, minimum: 2}
  sizes: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/size"}}
  counts: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/count"}}

  # Lists at the top level, which take the place of those in the studies.
  overrides:
    properties:
      models: {$ref: "#/$defs/names"}
      sizes: {$ref: "#/$defs/sizes"}
      splines: {$ref: "#/$defs/counts"}

  marginal:
    type: [number, array, object]
    minItems: 1
    items: {type: number}
    if: {required: [distribution]}
    then:
      properties: {distribution: {type: string}}
      additionalProperties: {type: number}
    else:
      additionalProperties: false
      required: [values]
      properties:
        values: {$ref: "#/$defs/numbers"}
        weights: {$ref: "#/$defs/numbers"}

  function:
    description: a function is folder/file.py:name or package.module:name
    type: string
    pattern: '^(.+\.py|\w+(\.\w+)*):\w+$'

  sweep:
    description: "a sweep gives each option a list of values, as in {shrinkage: [0, 0.1]}"
    type: object
    minProperties: 1
    propertyNames: {pattern: '^\w+(\.\w+)*$'}
    additionalProperties:
      description: a swept option has a list of distinct values
      type: array
      minItems: 1
      uniqueItems: true

  metric:
    type: object
    additionalProperties: false
    required: [function]
    properties:
      label: {type: string}
      function: {$ref: "#/$defs/function"}
      options: {type: object}
      files: {$ref: "#/$defs/files"}

  family:
    type: object
    if: {required: [seasonal_ar]}
    then:
      additionalProperties: false
      properties:
        seasonal_ar: {description: the rows in a season, type: integer}
        with_ar1: {type: boolean}
    else:
      description: give a function with its parameters, or seasonal_ar with its period
      additionalProperties: false
      required: [function]
      dependentRequired: {gives: [parameters], options: [parameters]}
      properties:
        function: {$ref: "#/$defs/function"}
        gives: {enum: [spectrum, coefficients]}
        parameters:
          type: object
          additionalProperties:
            description: the bounds are [lower, upper]
            type: array
            minItems: 2
            maxItems: 2
            items: {type: number}
        options: {type: object}
        files: {$ref: "#/$defs/files"}

  model:
    type: object
    if: {required: [function]}
    then: {$ref: "#/$defs/function_model"}
    else: {$ref: "#/$defs/described_model"}

  function_model:
    additionalProperties: false
    properties:
      label: {type: string}
      function: {$ref: "#/$defs/function"}
      options: {type: object}
      files: {$ref: "#/$defs/files"}
      sweep: {$ref: "#/$defs/sweep"}

  described_model:
    additionalProperties: false
    if: {required: [atoms]}
    then: {description: give marginals or atoms but not both, not: {required: [marginals]}}
    else: {required: [marginals]}
    properties:
      label: {type: string}
      sweep: {$ref: "#/$defs/sweep"}
      family: {type: string}
      published_case: {enum: ["1.1", "1.2", "1.3", "1.4", "1.5"]}
      marginals:
        type: object
        required: [variance]
        propertyNames: {$ref: "#/$defs/parameter"}
        additionalProperties: {$ref: "#/$defs/marginal"}
      atoms:
        type: array
        minItems: 1
        items: {type: object, required: [variance], additionalProperties: {type: number}}
      jitter:
        type: object
        propertyNames: {$ref: "#/$defs/parameter"}
        additionalProperties: {type: number, minimum: 0}
      df: {type: [number, "null"], exclusiveMinimum: 2}
      innovations:
        type: object
        required: [distribution]
        properties: {distribution: {type: string}}
        additionalProperties: {type: number}
      independent: {enum: [eigenvectors, series]}
      complex: {type: boolean}
      basis: {enum: [random, identity]}
      volatility:
        type: object
        additionalProperties: false
        required: [strength]
        properties:
          strength: {type: number, minimum: 0}
          persistence: {type: number, minimum: 0, exclusiveMaximum: 1}
      noncommuting: {type: number, minimum: 0}
      factors: {type: array, items: {type: number, exclusiveMinimum: 0}}

  grid:
    type: object
    propertyNames: {$ref: "#/$defs/parameter"}
    additionalProperties:
      type: [array, object]
      items: {type: number}
      additionalProperties: false
      required: [from, to, step]
      properties:
        from: {type: number}
        to: {type: number}
        step: {type: number, exclusiveMinimum: 0}

  estimator:
    type: object
    additionalProperties: false
    if: {anyOf: [required: [function], required: [command]]}
    then:
      propertyNames:
        description: an estimator with a function or a command takes no method or grid
        not: {enum: [method, grid]}
    else: {description: "give a method or a function, or a command", required: [method]}
    dependentSchemas:
      family:
        propertyNames: {description: give an order or a family but not both, not: {const: order}}
      conda: {description: only a command can have its own conda environment, required: [command]}
      function:
        propertyNames: {description: give a function or a command but not both, not: {const: command}}
    properties:
      function: {$ref: "#/$defs/function"}
      command: {type: string}
      files: {$ref: "#/$defs/files"}
      conda: {description: the path of an environment file, type: string, pattern: '\.ya?ml$'}
      time_limit: {description: seconds for one fit, type: number, exclusiveMinimum: 0, maximum: 1.0e+8}
      sweep: {$ref: "#/$defs/sweep"}
      label: {type: string}
      method: {type: string}
      options: {type: object}
      grid: {type: [string, "null"]}
      family: {type: string}
      order:
        description: an order is [AR order, MA order] or auto
        type: [array, string]
        pattern: ^auto$
        minItems: 2
        maxItems: 2
        items: {type: integer, minimum: 0}

  study:
    type: object
    additionalProperties: false
    required: [models, sizes, estimators, replicates]
    properties:
      kind: {type: string}
      models: {$ref: "#/$defs/names"}
      sizes: {$ref: "#/$defs/sizes"}
      splines: {$ref: "#/$defs/counts"}
      estimators: {$ref: "#/$defs/names"}
      skip:
        type: array
        items:
          type: object
          minProperties: 1
          additionalProperties: false
          properties:
            model: {type: string}
            size: {$ref: "#/$defs/size"}
            estimator: {type: string}
      replicates: {$ref: "#/$defs/count"}
      batch_size: {$ref: "#/$defs/count"}
      outputs: {type: array, uniqueItems: true, items: {type: string}}
      metrics: {type: array, uniqueItems: true, items: {type: string}}
      baseline: {type: string}
      precision:
        description: the standard error that is wanted, as a share of the mean error
        type: number
        minimum: 1.0e-6
        maximum: 1
      settings: {type: object}
