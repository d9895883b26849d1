name: Hardware report
description: Tell us how fflash did on a real board, whether it worked or not.
title: "Hardware report: CHIP with PROBE"
body:
  - type: markdown
    attributes:
      value: |
        fflash is tested on a simulator, so every report from a real chip helps.
        `docs/first-board.md` explains the trial. Use a board that you can spare.
  - type: textarea
    id: report
    attributes:
      label: Report of `fflash doctor --trial`
      description: >-
        Attach the report that it names at the end, such as `fflash-trial.json`. It holds no firmware. If the trial did not run, attach the log of
        `fflash doctor -USB -ldoctor.txt`. Do not attach `fflash-trial-backup.S` or a `--trace` file unless
        you may publish your firmware.
    validations:
      required: true
  - type: input
    id: chip
    attributes:
      label: Everything that is printed on the chip
      description: The part number, and the mask and date codes below it.
    validations:
      required: true
  - type: input
    id: board
    attributes:
      label: Board, and its crystal if it has one
  - type: input
    id: probe
    attributes:
      label: Probe and its firmware
      description: For a USB TAP, also the version of CodeWarrior.
    validations:
      required: true
  - type: textarea
    id: result
    attributes:
      label: What else did you run, and what happened?
      description: The commands and their output, and whether the board's program ran afterwards.
