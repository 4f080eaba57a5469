// The lint rules for the console's pages. This file imports nothing, so that eslint can run through npx with no
// package.json. The layout of the code is left to prettier.

// Only the browser's names that the pages use are listed, so that a slip such as a bare `name` or `event` is an error.
const BROWSER_GLOBALS = [
  "AbortSignal",
  "TextDecoder",
  "URL",
  "URLSearchParams",
  "WebSocket",
  "addEventListener",
  "clearTimeout",
  "document",
  "fetch",
  "getComputedStyle",
  "history",
  "location",
  "performance",
  "queueMicrotask",
  "reportError",
  "requestAnimationFrame",
  "sessionStorage",
  "setInterval",
  "setTimeout",
];

const LIKELY_BUGS = [
  "array-callback-return",
  "consistent-return",
  "eqeqeq",
  "no-cond-assign",
  "no-const-assign",
  "no-constant-binary-expression",
  "no-constant-condition",
  "no-dupe-class-members",
  "no-dupe-else-if",
  "no-dupe-keys",
  "no-duplicate-imports",
  "no-empty",
  "no-eval",
  "no-fallthrough",
  "no-func-assign",
  "no-global-assign",
  "no-implied-eval",
  "no-import-assign",
  "no-invalid-regexp",
  "no-redeclare",
  "no-self-assign",
  "no-self-compare",
  "no-shadow",
  "no-sparse-arrays",
  "no-template-curly-in-string",
  "no-throw-literal",
  "no-undef",
  "no-unreachable",
  "no-unsafe-finally",
  "no-unsafe-negation",
  "no-unsafe-optional-chaining",
  "no-unused-expressions",
  "no-unused-vars",
  "use-isnan",
  "valid-typeof",
];

const HARD_TO_READ = ["no-multi-assign", "no-nested-ternary", "no-var", "no-void", "prefer-const"];

export default [
  {
    files: ["console/static/**/*.js"],
    languageOptions: {
      ecmaVersion: 2023,
      sourceType: "module",
      globals: Object.fromEntries(BROWSER_GLOBALS.map((name) => [name, "readonly"])),
    },
    rules: {
      ...Object.fromEntries([...LIKELY_BUGS, ...HARD_TO_READ].map((rule) => [rule, "error"])),
      curly: ["error", "multi-line"],
      "no-return-assign": ["error", "always"],
      "no-sequences": ["error", { allowInParentheses: false }],
      // Names come from the user's case files, so no string may be parsed as markup.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Describe elements with h() from dom.js.",
        })),
      ],
    },
  },
];
