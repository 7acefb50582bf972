from service.cli import main

# A helper process imports this module too.
if __name__ == "__main__":
    main()
