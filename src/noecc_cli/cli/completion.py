"""`noecc completion`: click's script for completing words in a shell."""

import click


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that completes commands and flags in a shell.

    \b
    Examples, for the shell's start-up file:
      eval "$(noecc completion bash)"
      noecc completion fish | source
    """
    from click.shell_completion import get_completion_class

    completer_class = get_completion_class(shell)
    assert completer_class  # click knows each of the choices
    main = context.find_root().command
    completer = completer_class(main, {}, prog_name="noecc", complete_var="_NOECC_COMPLETE")
    click.echo(completer.source())
